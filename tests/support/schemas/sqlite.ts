import type { Sample } from "./samples.ts";

/** SQLite changes most things only by a new CREATE statement. */
function retype(table: string, from: string, to: string) {
  return `PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = replace(sql, '${from}', '${to}') WHERE name = '${table}'`;
}

export const sqlite: Sample = {
  schema: `
    CREATE TABLE users (
      id INTEGER PRIMARY KEY AUTOINCREMENT,
      email TEXT NOT NULL UNIQUE COLLATE NOCASE, -- a comment, with a comma
      name VARCHAR(50) DEFAULT 'it''s, (me',
      age INT CHECK (age >= 0),
      twice INT AS (age * 2),
      note
    );
    CREATE TABLE posts (
      id INT, user_id INT REFERENCES users (id) ON DELETE CASCADE, title TEXT,
      PRIMARY KEY (id), CONSTRAINT titled CHECK (title <> '')
    );
    CREATE TABLE tags (tag TEXT PRIMARY KEY, weight REAL DEFAULT -1.5e3) WITHOUT ROWID;
    CREATE TABLE "odd ""one"".x" ("a b" BLOB DEFAULT X'0A', [order] INT);
    CREATE INDEX posts_title ON posts (lower(title) DESC) WHERE user_id > 0;
    CREATE VIEW adults AS SELECT u.id, name FROM users u LEFT JOIN posts p ON p.user_id = u.id
      WHERE age >= 18;
    CREATE TRIGGER forget AFTER DELETE ON users BEGIN DELETE FROM posts; SELECT 1; END;
    CREATE VIRTUAL TABLE search USING fts5(body, tokenize = 'porter');
    CREATE VIRTUAL TABLE boxes USING rtree(id, low, high);
    PRAGMA user_version = 3;`,

  edits: [
    ["CREATE TABLE extra (id INTEGER PRIMARY KEY, a UNIQUE)", "added table extra"],
    ["DROP TABLE extra", "removed table extra"],
    [retype("tags", "WITHOUT ROWID", "WITHOUT ROWID, STRICT"), "changed table tags"],
    ["ALTER TABLE users ADD bio TEXT", "added column users.bio"],
    ["ALTER TABLE users DROP note", "removed column users.note"],
    [retype("users", "VARCHAR(50)", "VARCHAR(60)"), "changed column users.name"],
    [retype("users", "TEXT NOT NULL", "TEXT"), "changed column users.email"],
    [retype("users", "(me", "(ME"), "changed column users.name"],
    [retype("users", "NOCASE", "RTRIM"), "changed column users.email"],
    [retype("users", "age * 2", "age * 3"), "changed column users.twice"],
    [retype("users", " AUTOINCREMENT", ""), "changed primary key users.(id)"],
    [retype("users", "UNIQUE", "UNIQUE ON CONFLICT REPLACE"), "changed unique key users.(email)"],
    [retype("users", "age >= 0", "age >= 1"), "changed check users.(age)"],
    [retype("posts", "title <>", "title >"), "changed check posts.titled"],
    [retype("posts", "CASCADE", "SET NULL"), "changed foreign key posts.(user_id)"],
    [
      retype("posts", "SET NULL", "SET NULL DEFERRABLE INITIALLY DEFERRED"),
      "changed foreign key posts.(user_id)",
    ],
    [retype("posts", " REFERENCES", " CHECK (user_id) REFERENCES"), "added check posts.(user_id)"],
    ["CREATE UNIQUE INDEX users_name ON users (name)", "added index users.users_name"],
    [retype("posts_title", "> 0", "> 1"), "changed index posts.posts_title"],
    ["DROP INDEX posts_title", "removed index posts.posts_title"],
    [retype("adults", "18", "21"), "changed view adults"],
    [
      "CREATE TRIGGER adopt INSTEAD OF INSERT ON ADULTS BEGIN SELECT 1; END",
      "added trigger adults.adopt",
    ],
    ["DROP VIEW adults", "removed view adults"],
    [retype("forget", "SELECT 1", "SELECT 2"), "changed trigger users.forget"],
    ["DROP TRIGGER forget", "removed trigger users.forget"],
    [retype("search", "porter", "ascii"), "changed virtual table search"],
    ["DROP TABLE boxes", "removed virtual table boxes"],
    ["PRAGMA user_version = 4", "changed pragma user_version"],
  ],

  upkeep: [
    "INSERT INTO users (email) VALUES ('a'), ('b'); INSERT INTO search VALUES ('text')",
    "ANALYZE",
    "VACUUM",
  ],

  equivalents: [
    `CREATE TABLE a (id INTEGER PRIMARY KEY, "key" TEXT NOT NULL DEFAULT 'X' UNIQUE,
       n INT CHECK (n > 0) CHECK (n < 9), s TEXT CHECK (s IN ('On', 'Off')));
     CREATE TABLE b (a_id INT DEFAULT 0 REFERENCES a (id) ON DELETE SET NULL ON UPDATE CASCADE);
     CREATE INDEX i ON a (n, "key");
     CREATE VIEW v AS SELECT a.n AS "Total" FROM a WHERE s = 'On' ORDER BY "Total";
     CREATE TRIGGER t AFTER INSERT ON a BEGIN UPDATE a SET n = -1 WHERE id = new.id; END;`,
    `create table b ([a_id] int null default (0),
       foreign key (A_ID) references A(ID) on update cascade on delete set null not deferrable);
     create table a (s text collate binary default null, n int, /* moved */ id integer,
       Key_ text default "X" not null,
       check(N<9) check(n>0), unique ('key_' asc), primary key (id), check (s in ("On","Off")));
     alter table a rename Key_ to key;
     create index if not exists i on a(n asc,key);
     create view v as select \`a\`.n as total from a where s=="On" order by total;
     create trigger t after insert on a for each row begin
       update a set n=-1 where id=NEW.id;
     end;
     alter table a rename to "c d"; alter table "c d" rename to a;`,
  ],
};
