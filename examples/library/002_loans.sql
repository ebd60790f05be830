CREATE TABLE loans (
  id          INTEGER PRIMARY KEY,
  book_id     INTEGER NOT NULL REFERENCES books,
  card_number TEXT NOT NULL,
  lent_on     TEXT NOT NULL DEFAULT CURRENT_DATE
);

CREATE TRIGGER take_off_shelf AFTER INSERT ON loans
BEGIN
  UPDATE books SET on_shelf = on_shelf - 1 WHERE id = NEW.book_id;
END;
