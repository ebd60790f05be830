/**
 * Tables and views, and what belongs to them. What a partition or a child table only inherits is
 * left to its parent, so that one change is one difference.
 */
import { inUserSchema, isUserRelation } from "./scope.ts";
import {
  collation,
  firing,
  lines,
  options,
  ownedBy,
  type Reading,
  sorted,
  type Source,
  when,
  words,
} from "./source.ts";

/** The parts that all members of a relation `r` have in common. */
function memberOf(
  catalog: string,
  relation: string,
  condition = "true",
): Pick<Source, "from" | "where" | "namespace" | "parent"> {
  return {
    from: `${catalog} o JOIN pg_class r ON r.oid = o.${relation}`,
    where: `${isUserRelation("r", "rpfvmc")} AND ${condition}`,
    namespace: "r.relnamespace",
    parent: "r.relname",
  };
}

/** The text after the first `marker`. */
function after(marker: string, text: string): string {
  return `substr(${text}, strpos(${text}, ${marker}) + length(${marker}))`;
}

const PARENTS = `(SELECT string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno)
  FROM pg_inherits WHERE inhrelid = o.oid)`;

function relations({ format }: Reading): Source {
  return {
    from: "pg_class o",
    where: isUserRelation("o", "rpfvmc"),
    kind: `CASE o.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view'
    WHEN 'f' THEN 'foreign table' WHEN 'c' THEN 'composite type' ELSE 'table' END`,
    namespace: "o.relnamespace",
    name: "o.relname",
    definition: lines(
      when("o.relpersistence = 'u'", "'UNLOGGED'"),
      when("o.reloftype <> 0", "'OF ' || o.reloftype::regtype"),
      `CASE WHEN o.relispartition
      THEN 'PARTITION OF ' || ${PARENTS} || ' ' || pg_get_expr(o.relpartbound, o.oid, true)
      ELSE 'INHERITS (' || ${PARENTS} || ')' END`,
      when("o.relkind = 'p'", "'PARTITION BY ' || pg_get_partkeydef(o.oid)"),
      "(SELECT 'USING ' || amname FROM pg_am WHERE oid = o.relam AND amname <> 'heap')",
      options(
        "WITH",
        `o.reloptions || ARRAY(
        SELECT 'toast.' || unnest(reloptions) FROM pg_class WHERE oid = o.reltoastrelid)`,
      ),
      `(SELECT ${words("'SERVER'", "quote_ident(srvname)", options("OPTIONS", "ftoptions"))}
      FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = o.oid)`,
      when(
        "o.relkind IN ('r', 'p')",
        `'REPLICA IDENTITY ' || CASE o.relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING'
        WHEN 'i' THEN 'USING INDEX ' || (
          SELECT indexrelid::regclass FROM pg_index WHERE indrelid = o.oid AND indisreplident) END`,
      ),
      format >= 2 &&
        when(
          "o.oid IN (SELECT indrelid FROM pg_index WHERE indisclustered)",
          `(SELECT 'CLUSTER ON ' || indexrelid::regclass FROM pg_index
      WHERE indrelid = o.oid AND indisclustered)`,
        ),
      when("o.relrowsecurity", "'ENABLE ROW LEVEL SECURITY'"),
      when("o.relforcerowsecurity", "'FORCE ROW LEVEL SECURITY'"),
      when("o.relkind IN ('v', 'm')", "btrim(pg_get_viewdef(o.oid, true), ' ;')"),
    ),
    address: `CASE o.relkind WHEN 'c' THEN 'pg_type'::regclass::oid ELSE o.tableoid END,
    CASE o.relkind WHEN 'c' THEN o.reltype ELSE o.oid END, 0`,
    ...ownedBy("o.relowner", "o.relacl", "'r'"),
  };
}

function defaultOf(column: string): string {
  return when(
    `${column}.atthasdef`,
    `(SELECT pg_get_expr(adbin, adrelid, true) FROM pg_attrdef
      WHERE adrelid = ${column}.attrelid AND adnum = ${column}.attnum)`,
  );
}

/** An array of how a column is stored and analyzed, where that is not the default. */
function tuningOf(column: string, { format, version }: Reading): string {
  if (format < 2) return "'{}'::text[]";
  const settings = [
    // Only types of varying length have a choice.
    when(
      `${column}.attlen = -1 AND ${column}.attstorage <> (
        SELECT typstorage FROM pg_type WHERE oid = ${column}.atttypid)`,
      `'STORAGE ' || CASE ${column}.attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL'
        WHEN 'm' THEN 'MAIN' ELSE 'EXTENDED' END`,
    ),
    version >= 14 &&
    `'COMPRESSION ' || CASE ${column}.attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END`,
    statisticsTarget(`${column}.attstattarget`),
    // Newer minor releases keep a marker of their own, `pg_attver`, among each column's options.
    when(
      `${column}.attoptions::text LIKE '%n_distinct%'`,
      options(
        "SET",
        `ARRAY(
      SELECT setting FROM unnest(${column}.attoptions) setting WHERE setting LIKE 'n_distinct%')`,
      ),
    ),
  ];
  return `array_remove(ARRAY[${settings.filter(Boolean).join(", ")}], NULL)`;
}

/** The default is -1 before version 17, and null since. */
function statisticsTarget(target: string): string {
  return `'STATISTICS ' || nullif(${target}, -1)`;
}

function sameAsInherited(reading: Reading): string {
  return `(
    SELECT bool_or(p.attnotnull = o.attnotnull
      AND ${defaultOf("p")} IS NOT DISTINCT FROM ${defaultOf("o")}
      AND ${tuningOf("p", reading)} @> ${tuningOf("o", reading)})
    FROM pg_attribute p WHERE p.attname = o.attname
      AND p.attrelid = ANY (ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = r.oid)))`;
}

/**
 * A constraint with a name since version 18. A name that the server made up is left out, since it
 * keeps the names that the table and the column had at the time.
 */
const NOT_NULL_CONSTRAINT = `coalesce((
  SELECT ${
  words(
    when("conname !~ '_not_null[0-9]*$'", "'CONSTRAINT ' || quote_ident(conname)"),
    "'NOT NULL'",
    when("connoinherit", "'NO INHERIT'"),
    when("NOT convalidated", "'NOT VALID'"),
  )
} FROM pg_constraint
  WHERE conrelid = o.attrelid AND contype = 'n' AND conkey[1] = o.attnum AND conislocal),
  'NOT NULL')`;

function columns(reading: Reading): Source {
  return {
    ...memberOf("pg_attribute", "attrelid", "o.attnum > 0 AND NOT o.attisdropped"),
    kind: "'column'",
    name: "o.attname",
    definition: words(
      "format_type(o.atttypid, o.atttypmod)",
      collation("o.attcollation", "o.atttypid"),
      when(
        "o.attnotnull",
        reading.format >= 2 && reading.version >= 18 ? NOT_NULL_CONSTRAINT : "'NOT NULL'",
      ),
      `CASE o.attgenerated WHEN '' THEN 'DEFAULT ' || ${defaultOf("o")}
      ELSE 'GENERATED ALWAYS AS (' || ${defaultOf("o")} || ') ' ||
        CASE o.attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END END`,
      `CASE o.attidentity WHEN 'a' THEN 'GENERATED ALWAYS AS IDENTITY'
      WHEN 'd' THEN 'GENERATED BY DEFAULT AS IDENTITY' END`,
      options("OPTIONS", "o.attfdwoptions"),
      `nullif(array_to_string(${tuningOf("o", reading)}, ' '), '')`,
    ),
    implied: `CASE WHEN r.relkind IN ('v', 'm') 
    THEN NOT o.atthasdef AND ${tuningOf("o", reading)} = '{}'
    WHEN o.attislocal THEN false ELSE ${sameAsInherited(reading)} END`,
    address: "r.tableoid, r.oid, o.attnum::int",
    access: { granted: "o.attacl", initial: "acldefault('c', r.relowner)" },
  };
}

function constraints({ format }: Reading): Source {
  return {
    // NOT NULL, a named constraint since version 18, stays with its column.
    ...memberOf("pg_constraint", "conrelid", "o.contype IN ('p', 'u', 'f', 'c', 'x')"),
    kind: `CASE o.contype WHEN 'p' THEN 'primary key' WHEN 'u' THEN 'unique key'
    WHEN 'f' THEN 'foreign key' WHEN 'c' THEN 'check' ELSE 'exclusion constraint' END`,
    name: "o.conname",
    definition: words(
      "regexp_replace(pg_get_constraintdef(o.oid, true), '^(PRIMARY KEY|UNIQUE|FOREIGN KEY|CHECK|EXCLUDE) ', '')",
      when(
        "o.contype IN ('p', 'u')",
        options("WITH", "(SELECT reloptions FROM pg_class WHERE oid = o.conindid)"),
      ),
      // DISABLE TRIGGER ALL also stops the triggers that enforce a foreign key.
      format >= 2 && when(
        "o.oid IN (SELECT tgconstraint FROM pg_trigger WHERE tgisinternal AND tgenabled IN ('D', 'R'))",
        "'TRIGGERS DISABLED'",
      ),
    ),
    implied: "NOT o.conislocal OR o.conparentid <> 0",
  };
}

function indexes({ format }: Reading): Source {
  return {
    ...memberOf(
      "pg_index",
      "indrelid",
      "o.indexrelid NOT IN (SELECT conindid FROM pg_constraint WHERE contype IN ('p', 'u', 'x'))",
    ),
    kind: "'index'",
    name: "(SELECT relname FROM pg_class WHERE oid = o.indexrelid)",
    definition: words(
      when("o.indisunique", "'UNIQUE'"),
      "'USING'",
      after("r.oid::regclass || ' USING '", "pg_get_indexdef(o.indexrelid, 0, true)"),
      format >= 2 && when(
        "o.indexprs IS NOT NULL",
        `(SELECT string_agg('COLUMN ' || attnum || ' ' || ${statisticsTarget("attstattarget")}, ' '
        ORDER BY attnum) FROM pg_attribute WHERE attrelid = o.indexrelid)`,
      ),
      when("NOT o.indisvalid", "'INVALID'"),
    ),
    implied: "(SELECT relispartition FROM pg_class WHERE oid = o.indexrelid)",
    address: "r.tableoid, o.indexrelid, 0",
  };
}

function triggers({ format }: Reading): Source {
  return {
    // Before version 15, a partition's copy of a trigger counts as internal.
    ...memberOf(
      "pg_trigger",
      "tgrelid",
      format >= 2
        ? "(NOT o.tgisinternal OR o.tgparentid <> 0 AND o.tgconstraint = 0)"
        : "NOT o.tgisinternal",
    ),
    kind: "'trigger'",
    name: "o.tgname",
    definition: words(
      when("o.tgconstraint <> 0", "'CONSTRAINT'"),
      after("'TRIGGER ' || quote_ident(o.tgname) || ' '", "pg_get_triggerdef(o.oid, true)"),
      firing("o.tgenabled"),
    ),
    implied: "o.tgenabled = (SELECT tgenabled FROM pg_trigger WHERE oid = o.tgparentid)",
  };
}

const RULES: Source = {
  ...memberOf("pg_rewrite", "ev_class", "o.rulename <> '_RETURN'"),
  kind: "'rule'",
  name: "o.rulename",
  definition: words(
    `btrim(${after("quote_ident(o.rulename) || ' AS'", "pg_get_ruledef(o.oid, true)")}, E' \\n;')`,
    firing("o.ev_enabled"),
  ),
};

const POLICIES: Source = {
  ...memberOf("pg_policy", "polrelid"),
  kind: "'policy'",
  name: "o.polname",
  definition: words(
    when("NOT o.polpermissive", "'AS RESTRICTIVE'"),
    `'FOR ' || CASE o.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE'
      WHEN 'd' THEN 'DELETE' ELSE 'ALL' END`,
    `(SELECT 'TO ' || ${sorted("coalesce(nullif(id, 0)::regrole::text, 'PUBLIC')", ", ")}
      FROM unnest(o.polroles) id)`,
    "'USING (' || pg_get_expr(o.polqual, o.polrelid, true) || ')'",
    "'WITH CHECK (' || pg_get_expr(o.polwithcheck, o.polrelid, true) || ')'",
  ),
};

function statistics({ format }: Reading): Source {
  return {
    ...memberOf("pg_statistic_ext", "stxrelid", inUserSchema("o.stxnamespace")),
    kind: "'statistics'",
    name: "o.stxname",
    definition: words(
      after("'.' || quote_ident(o.stxname) || ' '", "pg_get_statisticsobjdef(o.oid)"),
      format >= 2 && statisticsTarget("o.stxstattarget"),
    ),
    owner: "o.stxowner",
  };
}

/** A serial or identity column's sequence is a member of its table. Its position is data. */
const SEQUENCES: Source = {
  from: `pg_class o JOIN pg_sequence s ON s.seqrelid = o.oid
    LEFT JOIN pg_depend d ON (d.classid, d.objid, d.refclassid) = (o.tableoid, o.oid, o.tableoid)
      AND d.deptype IN ('a', 'i')`,
  where: `${isUserRelation("o", "S")} AND (d.refobjid IS NULL OR d.refobjid IN (
    SELECT r.oid FROM pg_class r WHERE ${isUserRelation("r", "rpfv")}))`,
  kind: "'sequence'",
  namespace: "o.relnamespace",
  parent: "(SELECT relname FROM pg_class WHERE oid = d.refobjid)",
  name: "o.relname",
  definition: words(
    when("o.relpersistence = 'u'", "'UNLOGGED'"),
    `format('AS %s START %s INCREMENT %s MINVALUE %s MAXVALUE %s CACHE %s',
      s.seqtypid::regtype, s.seqstart, s.seqincrement, s.seqmin, s.seqmax, s.seqcache)`,
    when("s.seqcycle", "'CYCLE'"),
    `(SELECT 'OWNED BY ' || quote_ident(attname) FROM pg_attribute
      WHERE attrelid = d.refobjid AND attnum = d.refobjsubid)`,
  ),
  ...ownedBy("o.relowner", "o.relacl", "'s'"),
};

export function relationSources(reading: Reading): Source[] {
  return [
    relations(reading),
    columns(reading),
    constraints(reading),
    indexes(reading),
    triggers(reading),
    RULES,
    POLICIES,
    statistics(reading),
    SEQUENCES,
  ];
}
