/** Closes the connection if nothing comes of it. */
export async function closeOnError<C extends AsyncDisposable, T>(
  connection: C,
  build: (connection: C) => Promise<T>,
): Promise<T> {
  try {
    return await build(connection);
  } catch (error) {
    await connection[Symbol.asyncDispose]();
    throw error;
  }
}
