/** The parameters of SQLite's URIs and of its drivers. */
import { UsageError } from "../../base/errors.ts";
import { SESSION } from "../net/parameters.ts";
import { TUNING } from "../net/spellings.ts";
import {
  byValue,
  fixed,
  type Given,
  type Meaning,
  type Meanings,
  meant,
  passedOver,
  refused,
  switched,
  Vocabulary,
} from "../net/vocabulary.ts";

const READ_ONLY = fixed("readonly", "true");
const NO_ENCRYPTION = refused("this SQLite has neither encryption nor logins");

function onOrOff(pragma: string): Meaning {
  return switched(fixed(SESSION + pragma, "ON"), fixed(SESSION + pragma, "OFF"));
}

function oneOf(pragma: string, values: string): Meaning {
  return byValue(
    Object.fromEntries(values.split(" ").map((value) => [value, fixed(SESSION + pragma, value)])),
  );
}

/** By their own names, with or without Go's underscore, and by Go's short ones. */
const PRAGMAS: Meanings = {
  "foreign_keys _fk": onOrOff("foreign_keys"),
  "defer_foreign_keys _defer_fk": onOrOff("defer_foreign_keys"),
  "recursive_triggers _rt": onOrOff("recursive_triggers"),
  "case_sensitive_like _cslike": onOrOff("case_sensitive_like"),
  "ignore_check_constraints": onOrOff("ignore_check_constraints"),
  "legacy_alter_table": onOrOff("legacy_alter_table"),
  "trusted_schema": onOrOff("trusted_schema"),
  "writable_schema": onOrOff("writable_schema"),
  "secure_delete": (given) =>
    meant(
      /^fast$/i.test(given.value) ? oneOf("secure_delete", "FAST") : onOrOff("secure_delete"),
      given,
    ),
  "auto_vacuum _vacuum": oneOf("auto_vacuum", "NONE FULL INCREMENTAL 0 1 2"),
  "page_size": oneOf("page_size", "512 1024 2048 4096 8192 16384 32768 65536"),
  "encoding": oneOf("encoding", "UTF-8 UTF-16 UTF-16le UTF-16be"),
  // Only WAL is kept in the file. OFF and MEMORY would put a rollback at risk.
  "journal_mode _journal": ({ value }): Record<string, string> =>
    /^wal$/i.test(value) ? { [`${SESSION}journal_mode`]: "WAL" } : {},
  "query_only": switched(READ_ONLY),
  "key hexkey _pragma_key cipher password _auth _auth_user _auth_pass": NO_ENCRYPTION,
  [
    `busy_timeout synchronous _sync cache_size cache_spill locking_mode _locking mmap_size temp_store
     journal_size_limit wal_autocheckpoint analysis_limit optimize threads`
  ]: passedOver,
};

const pragmas = new Vocabulary(PRAGMAS);

const DRIVERS: Meanings = {
  "mode": byValue({
    ro: READ_ONLY,
    rw: fixed("mode", "rw"),
    rwc: passedOver,
    ReadOnly: READ_ONLY,
    ReadWrite: fixed("mode", "rw"),
    ReadWriteCreate: passedOver,
    memory: fixed("mode", "memory"),
  }),
  "immutable readonly": switched(READ_ONLY),
  "_pragma": pragmaCall,
  "datasource filename": "path",
  "FailIfMissing": switched(fixed("mode", "rw")),
  "vfs": refused("only the system's usual file access is used"),
  [
    `cache psow nolock _loc _mutex _txlock _time_format _timefmt _time_integer_format _inttotime
     _texttotime _timezone _stmt_cache_size x-no-tx-wrap uri check_same_thread detect_types
     isolation_level cached_statements date_class date_string_format date_precision transaction_mode
     default_transaction_mode shared_cache enable_load_extension charset version
     DefaultTimeout`
  ]: passedOver,
};

export const vocabulary: Vocabulary = new Vocabulary(TUNING, PRAGMAS, DRIVERS);

/** As in `_pragma=busy_timeout(5000)`. */
function pragmaCall({ value }: Given): Record<string, string> {
  const [, name, argument] = /^\s*(\w+)\s*[(=]\s*["']?(.*?)["']?\s*\)?$/.exec(value) ?? [];
  if (name) return Object.fromEntries(pragmas.translate({ scheme: "", pairs: [[name, argument]] }));
  throw new UsageError("The connection's _pragma cannot be read.", {
    hint: "Write it as in _pragma=foreign_keys(1).",
  });
}
