/** What belongs to no table: schemas, extensions, types and routines. */
import { inUserSchema, standsAlone } from "./scope.ts";
import {
  collation,
  firing,
  lines,
  ownedBy,
  type Reading,
  sorted,
  type Source,
  when,
  words,
} from "./source.ts";

const SCHEMAS: Source = {
  from: "pg_namespace o",
  where: `${inUserSchema("o.oid")} AND o.nspname <> 'public'
    AND ${standsAlone("pg_namespace", "o.oid")}`,
  kind: "'schema'",
  name: "o.nspname",
  definition: "''",
  ...ownedBy("o.nspowner", "o.nspacl", "'n'"),
};

/** Every database starts with it, so only what has been granted on it since is of interest. */
const PUBLIC_SCHEMA: Source = {
  from: "pg_namespace o",
  where: "o.nspname = 'public'",
  kind: "'schema'",
  name: "o.nspname",
  definition: "''",
  implied: "true",
  address: "0, 0, 0",
  access: {
    granted: "o.nspacl",
    initial: `coalesce(
      (SELECT initprivs FROM pg_init_privs WHERE (classoid, objoid) = (o.tableoid, o.oid)),
      acldefault('n', o.nspowner))`,
  },
};

const EXTENSIONS: Source = {
  from: "pg_extension o",
  where: standsAlone("pg_extension", "o.oid"),
  kind: "'extension'",
  namespace: "o.extnamespace",
  name: "o.extname",
  qualified: true,
  definition: "format('SCHEMA %s VERSION %L', o.extnamespace::regnamespace, o.extversion)",
  // The comment comes from the extension's own files.
  address: "0, 0, 0",
};

function isUserType(alias: string): string {
  return `${inUserSchema(`${alias}.typnamespace`)} AND ${standsAlone("pg_type", `${alias}.oid`)}`;
}

const DOMAIN = words(
  "format_type(o.typbasetype, o.typtypmod)",
  collation("o.typcollation", "o.typbasetype"),
  when("o.typnotnull", "'NOT NULL'"),
  "'DEFAULT ' || pg_get_expr(o.typdefaultbin, 0, true)",
);

/** The name that the server gives the multirange type of the range type `o`. */
const MULTIRANGE_NAME = `CASE WHEN o.typname ~ 'range'
  THEN regexp_replace(o.typname, 'range', 'multirange') ELSE o.typname || '_multirange' END`;

function range({ format, version }: Reading): string {
  return words(
    "'SUBTYPE ' || rngsubtype::regtype",
    collation("rngcollation", "rngsubtype"),
    "'CANONICAL ' || nullif(rngcanonical::oid, 0)::regproc",
    "'SUBTYPE_DIFF ' || nullif(rngsubdiff::oid, 0)::regproc",
    format >= 2 && `(SELECT 'SUBTYPE_OPCLASS ' || quote_ident(opcname) FROM pg_opclass
    WHERE oid = rngsubopc AND NOT opcdefault)`,
    format >= 2 && version >= 14 && `(SELECT 'MULTIRANGE ' || m.oid::regtype FROM pg_type m
    WHERE m.oid = rngmultitypid AND m.typname <> ${MULTIRANGE_NAME})`,
  );
}

function types(reading: Reading): Source {
  return {
    from: "pg_type o",
    where: `${isUserType("o")} AND o.typtype IN ('e', 'd', 'r', 'b')`,
    kind: `CASE o.typtype WHEN 'e' THEN 'enum' WHEN 'd' THEN 'domain' WHEN 'r' THEN 'range type'
    ELSE 'base type' END`,
    namespace: "o.typnamespace",
    name: "o.typname",
    definition: `CASE o.typtype
    WHEN 'e' THEN (
      SELECT string_agg(quote_literal(enumlabel), E'\\n' ORDER BY enumsortorder)
      FROM pg_enum WHERE enumtypid = o.oid)
    WHEN 'd' THEN ${DOMAIN}
    WHEN 'r' THEN (SELECT ${range(reading)} FROM pg_range WHERE rngtypid = o.oid)
    ELSE format('INPUT %s OUTPUT %s', o.typinput, o.typoutput) END`,
    ...ownedBy("o.typowner", "o.typacl", "'T'"),
  };
}

const DOMAIN_CHECKS: Source = {
  from: "pg_constraint o JOIN pg_type t ON t.oid = o.contypid",
  where: `${isUserType("t")} AND o.contype = 'c'`,
  kind: "'check'",
  namespace: "t.typnamespace",
  parent: "t.typname",
  name: "o.conname",
  definition: "regexp_replace(pg_get_constraintdef(o.oid, true), '^CHECK ', '')",
};

const AGGREGATE_OPTIONS = [
  "'SERIALFUNC ' || nullif(aggserialfn::oid, 0)::regproc",
  "'DESERIALFUNC ' || nullif(aggdeserialfn::oid, 0)::regproc",
  "'MSTYPE ' || nullif(aggmtranstype, 0)::regtype",
  "'MINITCOND ' || quote_literal(aggminitval)",
  "'MFINALFUNC ' || nullif(aggmfinalfn::oid, 0)::regproc",
  "'SSPACE ' || nullif(aggtransspace, 0)",
  when("aggfinalextra", "'FINALFUNC_EXTRA'"),
  "'FINALFUNC_MODIFY ' || CASE aggfinalmodify WHEN 's' THEN 'SHAREABLE' WHEN 'w' THEN 'READ_WRITE' END",
  when("aggkind = 'h'", "'HYPOTHETICAL'"),
  "'PARALLEL ' || CASE o.proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END",
];

function aggregate({ format }: Reading): string {
  return lines(
    "format('(%s) RETURNS %s', pg_get_function_arguments(o.oid), pg_get_function_result(o.oid))",
    "format('SFUNC %s STYPE %s', aggtransfn, aggtranstype::regtype)",
    "'INITCOND ' || quote_literal(agginitval)",
    "'FINALFUNC ' || nullif(aggfinalfn::oid, 0)::regproc",
    "'COMBINEFUNC ' || nullif(aggcombinefn::oid, 0)::regproc",
    "'MSFUNC ' || nullif(aggmtransfn::oid, 0)::regproc",
    "'MINVFUNC ' || nullif(aggminvtransfn::oid, 0)::regproc",
    "'SORTOP ' || nullif(aggsortop, 0)::regoperator",
    ...format >= 2 ? AGGREGATE_OPTIONS : [],
  );
}

function routines(reading: Reading): Source {
  return {
    from: "pg_proc o",
    where: `${inUserSchema("o.pronamespace")} AND ${standsAlone("pg_proc", "o.oid")}`,
    kind: "CASE o.prokind WHEN 'p' THEN 'procedure' WHEN 'a' THEN 'aggregate' ELSE 'function' END",
    namespace: "o.pronamespace",
    name: "o.proname",
    signature: `'(' || replace(oidvectortypes(o.proargtypes), ', ', ',') || ')'`,
    definition: `CASE o.prokind
    WHEN 'a' THEN (SELECT ${aggregate(reading)} FROM pg_aggregate WHERE aggfnoid = o.oid)
    ELSE regexp_replace(pg_get_functiondef(o.oid), '^CREATE OR REPLACE |\\n$', '', 'g') END`,
    ...ownedBy("o.proowner", "o.proacl", "'f'"),
  };
}

const EVENT_TRIGGERS: Source = {
  from: "pg_event_trigger o",
  where: standsAlone("pg_event_trigger", "o.oid"),
  kind: "'event trigger'",
  name: "o.evtname",
  definition: words(
    "'ON ' || o.evtevent",
    `(SELECT 'WHEN TAG IN (' || ${sorted("quote_literal(tag)", ", ")} || ')'
      FROM unnest(o.evttags) tag)`,
    "'EXECUTE FUNCTION ' || o.evtfoid::regprocedure",
    firing("o.evtenabled"),
  ),
  owner: "o.evtowner",
};

const DEFAULT_PRIVILEGES: Source = {
  from: "pg_default_acl o",
  where: "true",
  kind: "'default privileges'",
  namespace: "o.defaclnamespace",
  name: "pg_get_userbyid(o.defaclrole)",
  signature: `CASE o.defaclobjtype WHEN 'r' THEN '(tables)' WHEN 'S' THEN '(sequences)'
    WHEN 'f' THEN '(functions)' WHEN 'T' THEN '(types)' WHEN 'n' THEN '(schemas)'
    ELSE '(large objects)' END`,
  definition: "coalesce('IN SCHEMA ' || nullif(o.defaclnamespace, 0)::regnamespace, '')",
  implied: "true",
  access: {
    granted: "o.defaclacl",
    // Those of one schema add to the database's, which replace the built-in ones.
    initial: when(
      "o.defaclnamespace = 0",
      `acldefault(translate(o.defaclobjtype::text, 'S', 's')::"char", o.defaclrole)`,
    ),
  },
};

export function standaloneSources(reading: Reading): Source[] {
  return [
    SCHEMAS,
    PUBLIC_SCHEMA,
    EXTENSIONS,
    types(reading),
    DOMAIN_CHECKS,
    routines(reading),
    EVENT_TRIGGERS,
    DEFAULT_PRIVILEGES,
  ];
}
