/** A path as seen from the current folder, given the folder that it is relative to. */
export function pathFrom(folder: string | undefined, path: string): string {
  if (!folder || folder === "." || /^([/\\~]|[a-z]:[/\\])/i.test(path)) return path;
  return `${folder.replace(/[/\\]+$/, "")}/${path.replace(/^\.[/\\]/, "")}`;
}

export function folderOf(path: string): string {
  return /^.*[/\\]/s.exec(path)?.[0] ?? ".";
}
