/** The rarer objects: collations, publications, casts, operators and their like. */
import { identified } from "./scope.ts";
import { lines, type Reading, sorted, type Source, when, words } from "./source.ts";

/** A column of `x` that some versions lack, where it is null. Too slow for the large catalogs. */
function field(name: string): string {
  return `(to_jsonb(x) ->> '${name}')`;
}

function routine(keyword: string, oid: string): string {
  return `'${keyword} ' || nullif(${oid}::oid, 0)::regprocedure`;
}

/** Its version is left out: that is the operating system's. */
const COLLATION = words(
  `'PROVIDER ' || CASE x.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END`,
  `CASE x.collprovider
    WHEN 'c' THEN format('LC_COLLATE %L LC_CTYPE %L', x.collcollate, x.collctype)
    ELSE 'LOCALE ' || quote_literal(
      coalesce(${field("colllocale")}, ${field("colliculocale")}, x.collcollate::text)) END`,
  `'RULES ' || quote_literal(${field("collicurules")})`,
  when("NOT x.collisdeterministic", "'NONDETERMINISTIC'"),
);

function publication({ version }: Reading): string {
  const table = words(
    "'TABLE ' || prrelid::regclass",
    version >= 15 && `(SELECT '(' || ${sorted("quote_ident(attname)", ", ")} || ')'
      FROM pg_attribute WHERE attrelid = prrelid AND attnum = ANY (prattrs))`,
    version >= 15 && "'WHERE (' || pg_get_expr(prqual, prrelid, true) || ')'",
  );
  const actions = ["insert", "update", "delete", "truncate"]
    .map((action) => when(`x.pub${action}`, `'${action.toUpperCase()}'`));
  return lines(
    words("'PUBLISH'", ...actions),
    when("x.pubviaroot", "'VIA PARTITION ROOT'"),
    version >= 18 && when("x.pubgencols = 's'", "'WITH STORED GENERATED COLUMNS'"),
    when("x.puballtables", "'ALL TABLES'"),
    version >= 15 && `(SELECT ${sorted("'TABLES IN SCHEMA ' || pnnspid::regnamespace", "\n")}
      FROM pg_publication_namespace WHERE pnpubid = x.oid)`,
    `(SELECT ${sorted("line", "\n")}
      FROM (SELECT ${table} AS line FROM pg_publication_rel WHERE prpubid = x.oid) member)`,
  );
}

const CAST = words(
  `CASE x.castmethod WHEN 'i' THEN 'WITH INOUT' WHEN 'b' THEN 'WITHOUT FUNCTION'
    ELSE ${routine("WITH FUNCTION", "x.castfunc")} END`,
  "CASE x.castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END",
);

const OPERATOR = words(
  routine("FUNCTION", "x.oprcode"),
  "'COMMUTATOR ' || nullif(x.oprcom, 0)::regoperator",
  "'NEGATOR ' || nullif(x.oprnegate, 0)::regoperator",
  routine("RESTRICT", "x.oprrest"),
  routine("JOIN", "x.oprjoin"),
  when("x.oprcanhash", "'HASHES'"),
  when("x.oprcanmerge", "'MERGES'"),
);

/** Its options are left out: some wrappers keep a secret there, and snapshots are committed. */
const FOREIGN_SERVER = words(
  "'TYPE ' || quote_literal(x.srvtype)",
  "'VERSION ' || quote_literal(x.srvversion)",
  "(SELECT 'WRAPPER ' || quote_ident(fdwname) FROM pg_foreign_data_wrapper WHERE oid = x.srvfdw)",
);

const SEARCH_CONFIGURATION = lines(
  "'PARSER ' || (pg_identify_object('pg_ts_parser'::regclass, x.cfgparser, 0)).identity",
  `(SELECT ${sorted("line", "\n")} FROM (
    SELECT format('FOR %s WITH %s', alias,
      string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno)) AS line
    FROM pg_ts_config_map JOIN ts_token_type(x.cfgparser) ON tokid = maptokentype
    WHERE mapcfg = x.oid GROUP BY alias) mapping)`,
);

/** The options are stored as text, in which a restore puts quotes around numbers. */
const SEARCH_DICTIONARY = words(
  "'TEMPLATE ' || (pg_identify_object('pg_ts_template'::regclass, x.dicttemplate, 0)).identity",
  `'(' || replace(x.dictinitoption, '''', '') || ')'`,
);

/** By catalog, whose row is called `x`. The objects of the rest are listed by name alone. */
function definitions(reading: Reading): Record<string, string> {
  return {
    pg_cast: CAST,
    pg_collation: COLLATION,
    pg_foreign_data_wrapper: words(
      routine("HANDLER", "x.fdwhandler"),
      routine("VALIDATOR", "x.fdwvalidator"),
    ),
    pg_foreign_server: FOREIGN_SERVER,
    pg_operator: OPERATOR,
    pg_publication: publication(reading),
    pg_ts_config: SEARCH_CONFIGURATION,
    pg_ts_dict: SEARCH_DICTIONARY,
  };
}

export function otherObjects(reading: Reading): Source {
  const cases = Object.entries(definitions(reading)).map(([catalog, definition]) =>
    `WHEN '${catalog}'::regclass THEN (SELECT ${definition} FROM ${catalog} x WHERE x.oid = o.oid)`
  );
  return {
    from: `(${identified()}) o`,
    where: "true",
    kind: "replace(o.type, '-', ' ')",
    namespace: "to_regnamespace(o.schema)",
    name: "regexp_replace(o.identity, '^public[.]', '')",
    qualified: true,
    ...reading.format >= 2
      ? { definition: `CASE o.catalog ${cases.join(" ")} END`, address: "o.catalog, o.oid, 0" }
      : { definition: "''", address: "0, 0, 0" },
  };
}
