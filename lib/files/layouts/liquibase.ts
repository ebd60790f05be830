/** Liquibase's formatted SQL. A file is one migration, however many changesets it has. */
import { ENGINE_NAMES, type EngineName } from "../../base/engine_name.ts";
import { SourceError } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";
import { hashChunks } from "../../platform/hash.ts";
import { readText } from "../file.ts";
import type { ForeignEntry, ForeignLedgerFormat, KnownFile } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { includedIn, isChangelog, sharedEnding } from "./liquibase_changelog.ts";
import { NATIVE } from "./native.ts";
import {
  cut,
  cutAtDelimiter,
  hasSql,
  type Part,
  type Piece,
  refuse,
  refuseSqlAbove,
  wholeFile,
} from "./parts.ts";
import type { StandIn } from "./stand_in.ts";

const FORMATTED = /^\s*--\s*liquibase\s*formatted/i;
const CHANGESET =
  /^[ \t]*--[ \t]*changeset[ \t]+(?:"[^"\n]+"|[^:\n]+):[ \t]*(?<id>"[^"\n]+"|\S+)(?<attributes>.*)/gim;
const ROLLBACK_LINE = /^[ \t]*--[ \t]*rollback /i;
const ROLLBACK_BLOCK = /^[ \t]*\/\*\s*liquibase\s*rollback[ \t]*$([^]*?)\*\/[ \t]*$/gim;
/** With SQL under it, and not behind it. */
const ROLLBACK_HEADING =
  /^[ \t]*--[ \t]*rollback([ \t]+(script|sql|section))?[ \t:]*\n\s*(?!--|\/\*)\S/im;
const NOT_RUN =
  /^[ \t]*--[ \t]*(preconditions?\b|property\s+\w+:|include(All)?\s+\w+:|ignoreLines:)/im;
const NOT_HONOURED = /\b(context|contextFilter|labels|runWith):|\brunAlways:true/i;
/** Its checksum depends on values that we lack, or it accepts other checksums. */
const UNCHECKABLE = /\$\{|^--[ \t]*validCheckSum/im;

function attribute({ after }: Piece, name: string): string | undefined {
  return new RegExp(String.raw`\b${name}:("[^"]*"|\S*)`, "i").exec(after?.groups?.attributes ?? "")
    ?.[1]
    .replaceAll('"', "");
}

function fault({ line }: Part, message: string, hint: string): SourceError {
  return new SourceError(message, { line, column: 1 }, hint);
}

function appliesOn(engine: EngineName, changeset: Piece): boolean {
  if (attribute(changeset, "ignore") === "true") return false;
  const list = attribute(changeset, "dbms")?.toLowerCase().split(",") ?? ["all"];
  const names = { sqlite3: ["sqlite"], postgresql: ["postgresql"], mysql: ["mysql", "mariadb"] };
  const [first, second = first] = names[engine].map((name) =>
    !list.includes(`!${name}`) &&
    (list.includes(name) || list.includes("all") || list.every((item) => item.startsWith("!")))
  );
  if (first === second) return first;
  throw fault(
    changeset,
    "This changeset tells MySQL from MariaDB.",
    "Name both in dbms, or neither.",
  );
}

/** What is not of the wanted direction becomes empty lines, so that the rest keeps its place. */
function sqlOf(changeset: Piece, isUndo: boolean): Part {
  const text = changeset.text
    .replace(ROLLBACK_BLOCK, (_, sql: string) => sql.replace(/^/gm, "--rollback "))
    .split("\n").map((line) =>
      ROLLBACK_LINE.test(line) === isUndo
        ? line.replace(ROLLBACK_LINE, (lead) => " ".repeat(lead.length))
        : ""
    ).join("\n");
  return {
    ...changeset,
    text,
    noTransaction: attribute(changeset, "runInTransaction") === "false",
  };
}

function statementsIn(part: Part, delimiter = ""): Part[] {
  // The delimiter is a pattern, as in `\n/` or `\$\$`.
  return cutAtDelimiter(part, delimiter.replace(/\\[nr]|\\s[*+]?|\\(?=\W)/g, ""));
}

function upOf(changeset: Piece): Part[] {
  const [word] = NOT_HONOURED.exec(changeset.after?.groups?.attributes ?? "") ?? [];
  if (word) {
    throw fault(
      changeset,
      `This changeset has \`${word}\`, which only Liquibase can honour.`,
      "Remove that if the changeset should run once in every database, or else remove the changeset.",
    );
  }
  refuse(
    changeset,
    NOT_RUN,
    "Only Liquibase can act on this line.",
    "Remove it, or write what it does as SQL.",
  );
  refuse(
    changeset,
    ROLLBACK_HEADING,
    "What follows this comment looks like an undo, and would run forwards.",
    "Start each of its lines with `--rollback `, or reword the comment.",
  );
  return statementsIn(sqlOf(changeset, false), attribute(changeset, "endDelimiter"));
}

/** The last changeset is undone first. Unless each has a rollback, the file has none. */
function undoOf(changesets: readonly Piece[]): Part[] {
  const rollbacks = changesets.map((changeset) => sqlOf(changeset, true));
  if (!rollbacks.every(hasSql)) return [];
  return rollbacks.map((part, index) => {
    refuse(
      part,
      /changeSetId:/i,
      "This rollback refers to another changeset.",
      "Write its SQL here.",
    );
    const text = part.text.replace(/^\s*(empty|not required)\W*$/i, "");
    return statementsIn({ ...part, text }, attribute(changesets[index], "rollbackEndDelimiter"));
  }).reverse().flat();
}

const STAND_IN: StandIn = {
  table: (engine) => engine === "postgresql" ? "databasechangelog" : "DATABASECHANGELOG",
  columns: (engine) =>
    `ID VARCHAR(255) NOT NULL, AUTHOR VARCHAR(255) NOT NULL, FILENAME VARCHAR(255) NOT NULL,
    DATEEXECUTED ${engine === "postgresql" ? "TIMESTAMP" : "DATETIME"} NOT NULL,
    ORDEREXECUTED INT NOT NULL, EXECTYPE VARCHAR(10) NOT NULL, MD5SUM VARCHAR(35),
    DESCRIPTION VARCHAR(255), COMMENTS VARCHAR(255), TAG VARCHAR(255), LIQUIBASE VARCHAR(20),
    CONTEXTS VARCHAR(255), LABELS VARCHAR(255), DEPLOYMENT_ID VARCHAR(10)`,
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["databasechangelog", "DATABASECHANGELOG"],
  columns: ["id", "author", "filename", "exectype"],
  standIn: STAND_IN,
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[] {
    // A row's path starts wherever Liquibase was run, or is one that the file has chosen.
    const byLogicalPath = new Map(files.map((file) => [
      /logicalFilePath:(\S+)/.exec(file.up.source.file.head)?.[1],
      file,
    ]));
    const tagless = rows.filter(({ filename }) => filename !== "liquibase-internal");
    return Array.from(Map.groupBy(tagless, ({ filename }) => filename ?? ""), ([id, rows]) => {
      const file = byLogicalPath.get(id) ?? sharedEnding(id, files);
      return file ? { id, file, ...progressIn(file, rows) } : { id };
    });
  },
};

/** Whether all of a file's changesets have rows, and the checksums of those that can be checked. */
function progressIn({ up }: KnownFile, rows: readonly Row[]): Omit<ForeignEntry, "id" | "file"> {
  const ran = Map.groupBy(rows.filter(({ exectype }) => exectype !== "FAILED"), ({ id }) => id);
  const [, ...all] = cut(wholeFile(readText(up.source.file.path)), CHANGESET);
  const [stored, actual]: string[][] = [[], []];
  for (const changeset of all.filter((changeset) => attribute(changeset, "ignore") !== "true")) {
    const row = ran.get(changeset.after?.groups?.id.replaceAll('"', "") ?? "")?.shift();
    if (!row && !appliesOn(up.source.dialect.engine, changeset)) continue;
    if (!row) return { failure: "unfinished" };
    if (!row.md5sum?.startsWith("9:") || UNCHECKABLE.test(changeset.text)) continue;
    stored.push(row.md5sum);
    actual.push(checksumOf(changeset));
  }
  return stored.length > 0 ? { checksum: stored.join(), actual: actual.join() } : {};
}

/** Version 9: a digest of the digest of the SQL, without white space and Liquibase's own lines. */
function checksumOf(changeset: Piece): string {
  const md5 = (text: string): string => `9:${hashChunks([new TextEncoder().encode(text)], "md5")}`;
  const sql = sqlOf(changeset, false).text.replace(/^--[ \t]*(comment:? |precondition).*/gim, "");
  return md5(`${md5(sql.replace(/[ \t\r\n]/g, ""))}:`);
}

export const LIQUIBASE: Layout = {
  ...NATIVE,
  name: "liquibase",
  resembles: {
    layout: NATIVE,
    unless: ({ names, commented }) =>
      commented(/liquibase\s*formatted/i).some(({ header }) => FORMATTED.test(header)) ||
      names.some(isChangelog),
  },
  identify: (path) => NATIVE.identify(path.replaceAll("/", "\0")),
  arrange: (files, others) =>
    includedIn(files, others) ??
      files.filter(({ name, file }) => !name.includes("/") || FORMATTED.test(file.head)).map((
        { name },
      ) => ({ name })),
  allowsSubfolders: true,
  headings: { up: "--liquibase formatted sql\n--changeset mutastructura:1", down: "--rollback" },
  divide(file, direction, engine) {
    if (!FORMATTED.test(file.text)) return direction === "up" ? [file] : [];
    const [above, ...all] = cut(file, CHANGESET);
    const changesets = all.filter((changeset) => appliesOn(engine, changeset));
    for (const skipped of all.filter((changeset) => !changesets.includes(changeset))) {
      refuse(
        skipped,
        /^[ \t]*--[ \t]*changeset\b/im,
        "This starts no changeset, so it would be skipped with the one above.",
        "Write it as --changeset author:id.",
      );
    }
    if (direction === "down") return undoOf(changesets);
    refuseSqlAbove("--changeset", above);
    return [above, ...changesets].flatMap(upOf);
  },
  variables: { pattern: /\$\{([^{}\n]+)\}/g },
  // Each changeset has a transaction of its own.
  wrapsOn: ENGINE_NAMES,
  skipReason: () => "no changelog includes it",
  ledger: LEDGER,
};
