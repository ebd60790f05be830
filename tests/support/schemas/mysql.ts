import type { Sample } from "./samples.ts";

export const mysql: Sample = {
  schema: `
    CREATE TABLE users (
      id int AUTO_INCREMENT PRIMARY KEY,
      email varchar(99) NOT NULL UNIQUE,
      name varchar(50) DEFAULT 'it''s, (me \\\\',
      age int,
      twice int AS (age * 2),
      since timestamp NOT NULL DEFAULT '2020-02-03 04:05:00',
      mood enum('sad', 'happy') CHARACTER SET latin1,
      note text,
      CHECK (age >= 0)
    ) COMMENT 'AUTO_INCREMENT=1';
    CREATE TABLE posts (
      id int NOT NULL, user_id int, title varchar(99), KEY posts_title (title(10)),
      FOREIGN KEY (user_id) REFERENCES users (id)
    );
    CREATE TABLE \`odd \`\`one\`\`.x\` (\`a, b\` int, doc json);
    CREATE TABLE events (at int) PARTITION BY RANGE (at) (PARTITION early VALUES LESS THAN (10));
    CREATE FUNCTION plus(a int, b int) RETURNS int DETERMINISTIC RETURN a + b;
    CREATE VIEW adults AS SELECT users.id, plus(age, 1) AS next FROM users
      LEFT JOIN posts p ON p.user_id = users.id WHERE age >= 18;
    CREATE TRIGGER touched BEFORE UPDATE ON users FOR EACH ROW BEGIN SET NEW.age = 1; END;
    CREATE PROCEDURE tidy(IN what varchar(9), OUT n int) BEGIN
      SELECT 1 INTO n;
    END;
    CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DO SELECT 1;`,

  edits: [
    ["CREATE TABLE extra (id int PRIMARY KEY, a int UNIQUE)", "added table extra"],
    ["ALTER TABLE extra ENGINE = MyISAM", "changed table extra"],
    ["DROP TABLE extra", "removed table extra"],
    ["ALTER TABLE users COMMENT 'AUTO_INCREMENT=2'", "changed table users"],
    ["ALTER TABLE posts DEFAULT CHARSET latin1", "changed table posts"],
    [
      "ALTER TABLE events ADD PARTITION (PARTITION late VALUES LESS THAN (20))",
      "changed table events",
    ],
    ["ALTER TABLE users ADD bio text", "added column users.bio"],
    ["ALTER TABLE users DROP note", "removed column users.note"],
    ["ALTER TABLE users MODIFY age bigint", "changed column users.age"],
    ["ALTER TABLE users MODIFY email varchar(99) NULL", "changed column users.email"],
    ["ALTER TABLE users ALTER name SET DEFAULT 'x'", "changed column users.name"],
    ["ALTER TABLE users MODIFY bio text COLLATE utf8mb4_bin", "changed column users.bio"],
    ["ALTER TABLE users MODIFY twice int AS (age * 3)", "changed column users.twice"],
    ["ALTER TABLE posts ADD PRIMARY KEY (id)", "added primary key posts.PRIMARY"],
    ["ALTER TABLE users DROP KEY email", "removed unique key users.email"],
    ["ALTER TABLE posts DROP FOREIGN KEY posts_ibfk_1", "removed foreign key posts.(user_id)"],
    [
      "ALTER TABLE posts DROP KEY posts_title, ADD KEY posts_title (title(20))",
      "changed index posts.posts_title",
    ],
    ["CREATE FULLTEXT INDEX words ON users (bio)", "added index users.words"],
    ["ALTER VIEW adults AS SELECT id FROM users", "changed view adults"],
    ["ALTER SQL SECURITY INVOKER VIEW adults AS SELECT id FROM users", "changed view adults"],
    ["DROP TRIGGER touched", "removed trigger users.touched"],
    ["ALTER FUNCTION plus COMMENT 'Adds'", "changed function plus"],
    [
      "DROP PROCEDURE tidy; CREATE PROCEDURE tidy(what varchar(9), OUT n int) SELECT 2 INTO n",
      "changed procedure tidy",
    ],
    [
      "CREATE PROCEDURE posts() SELECT 1; ALTER TABLE posts ADD body int",
      "added procedure posts",
      "added column posts.body",
    ],
    ["ALTER EVENT nightly ON SCHEDULE EVERY 2 DAY", "changed event nightly"],
    ["ALTER EVENT nightly DISABLE", "changed event nightly"],
  ],

  upkeep: [
    "INSERT INTO users (email) VALUES ('a'), ('b'); ALTER TABLE users AUTO_INCREMENT = 50",
    "ALTER EVENT nightly ON SCHEDULE EVERY 1 DAY STARTS now() + INTERVAL 1 HOUR",
    "ANALYZE TABLE users",
    "OPTIMIZE TABLE users",
  ],

  equivalents: [
    `CREATE TABLE a (id int PRIMARY KEY, n int, s varchar(9) COLLATE latin1_bin,
       CHECK (n > 0), CHECK (id < 9), KEY (n), KEY (n, s)) COLLATE latin1_bin;
     CREATE TABLE b (x int, y int,
       FOREIGN KEY (x) REFERENCES a (id), FOREIGN KEY (y) REFERENCES a (id));
     CREATE VIEW v AS SELECT n FROM a;`,
    `SET sql_mode = 'ANSI_QUOTES';
     CREATE TABLE "a" (s varchar(9), n int, id int PRIMARY KEY,
       CHECK (id < 9), CHECK (n > 0), KEY (n, s), KEY (n)) COLLATE latin1_bin;
     CREATE VIEW v AS SELECT "a"."n" FROM a;
     CREATE TABLE c (y int, x int,
       FOREIGN KEY (y) REFERENCES a (id), FOREIGN KEY (x) REFERENCES a (id));
     RENAME TABLE c TO b;`,
  ],
};
