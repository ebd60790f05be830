CREATE TABLE authors (
  id   INTEGER PRIMARY KEY,
  name TEXT NOT NULL
);

CREATE TABLE books (
  id        INTEGER PRIMARY KEY,
  author_id INTEGER NOT NULL REFERENCES authors,
  title     TEXT NOT NULL,
  on_shelf  INTEGER NOT NULL DEFAULT 1 CHECK (on_shelf >= 0)
);

CREATE INDEX books_by_author ON books (author_id);
