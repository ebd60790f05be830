/** The config file that `init` writes. */
import { redact } from "../../base/redact.ts";

export const PASSWORD_VARIABLE = "DATABASE_PASSWORD";

/** The file is meant to be committed, so a password gives way to a variable. */
export function starterConfig(folders: readonly string[], connection?: string): string {
  const list = folders.map(quoted).join(", ");
  const safe = connection &&
    quoted(redact(connection)).replaceAll("***", () => `\${${PASSWORD_VARIABLE}}`);
  return [
    "# The keys are the long options of `mutastructura --help`.",
    "# ${NAME} takes a variable, which may be in a .env beside this file.",
    `migrations = ${folders.length > 1 ? `[${list}]` : list}`,
    ...safe ? [`connection = ${safe}`] : [],
    "",
    "# Choose an environment with --env or MUTASTRUCTURA_ENV.",
    "[env.dev]",
    ...safe ? [] : ['connection = "${DEV_DATABASE_URL:-dev.sqlite}"'],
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
