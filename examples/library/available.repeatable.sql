DROP VIEW IF EXISTS available;

CREATE VIEW available AS
SELECT books.title, authors.name AS author, books.on_shelf
FROM books JOIN authors ON authors.id = books.author_id
WHERE books.on_shelf > 0;
