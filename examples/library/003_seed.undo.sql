DELETE FROM loans WHERE book_id IN (1, 2);
DELETE FROM books WHERE id IN (1, 2);
DELETE FROM authors WHERE id IN (1, 2);
