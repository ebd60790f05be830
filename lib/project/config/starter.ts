/** The config file that `init` writes. */
import { redact } from "../../base/redact.ts";

export const DEV_VARIABLE = "DEV_DATABASE_URL";

/** Errs towards yes. */
export function mayHoldPassword(connection: string): boolean {
  const address = connection.replace(/^[\w+:]+:\/\//, "");
  return redact(connection) !== connection || /pass|pwd|secret|token|key=|:.*@/is.test(address);
}

/** The file is meant to be committed, so a connection with a password gives way to a variable. */
export function starterConfig(
  folders: readonly string[],
  isNew: boolean,
  connection?: string,
): string {
  const list = folders.map(quoted).join(", ");
  const safe = connection &&
    (mayHoldPassword(connection) ? `"\${${DEV_VARIABLE}}"` : quoted(connection));
  return [
    "# The keys are the long options of `mutastructura --help`.",
    "# ${NAME} takes a variable, which may be in a .env beside this file.",
    `migrations = ${folders.length > 1 ? `[${list}]` : list}`,
    ...safe ? [`connection = ${safe}`] : [],
    "",
    "# Choose an environment with --env or MUTASTRUCTURA_ENV.",
    "[env.dev]",
    ...safe ? [] : [`connection = "\${${DEV_VARIABLE}${isNew ? ":-dev.sqlite" : ""}}"`],
    `# migrations = [${list}, "seeds"]`,
    "",
    "[env.prod]",
    'connection = "${PROD_DATABASE_URL}"',
    "protected = true",
    "",
  ].join("\n");
}

function quoted(text: string): string {
  return JSON.stringify(text).replaceAll("${", () => "$${");
}
