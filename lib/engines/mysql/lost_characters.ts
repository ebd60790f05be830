/** The server turns a character that the connection's set lacks into `?`, without a word. */
import type { Statement } from "../../sql/dialect.ts";
import type { Query } from "../query.ts";
import { asOperation, OperationFailure } from "../session.ts";
import { text } from "./connection.ts";

export const BEYOND_ASCII = /\P{ASCII}/u;

export async function refuseLostCharacter(
  statement: Statement,
  completed: number,
  { session, control }: { session: Query; control: Query },
): Promise<void> {
  if (!BEYOND_ASCII.test(statement.text)) return;
  const characters = [...new Set(statement.text)].filter((char) => BEYOND_ASCII.test(char));
  const [{ sent, charset }] = await asOperation(
    completed,
    () =>
      session(
        "SELECT @@character_set_client AS sent, @@character_set_connection AS charset LIMIT 1",
      ),
  );
  if (sent !== "utf8mb4" || charset === sent) return;
  const [{ kept }] = await asOperation(
    completed,
    () =>
      control(
        `SELECT CONVERT(CONVERT(${
          text(characters.join(""))
        } USING ${charset}) USING utf8mb4) AS kept`,
      ),
  );
  const lost = characters.find((character) => !kept?.includes(character));
  if (lost === undefined) return;
  throw new OperationFailure(`the connection's character set, ${charset}, has no ${lost}`, {
    ...{ cause: "error", completed, statement, left: "nothing" },
    offset: statement.text.indexOf(lost),
    hint: "Connect with charset=utf8mb4, or start the file with SET NAMES utf8mb4.",
  });
}
