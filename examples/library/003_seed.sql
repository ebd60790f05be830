INSERT INTO authors (id, name) VALUES (1, 'Mary Shelley'), (2, 'Jules Verne');

INSERT INTO books (id, author_id, title, on_shelf) VALUES
  (1, 1, 'Frankenstein; or, The Modern Prometheus', 2),
  (2, 2, 'L''Île mystérieuse', 1);

INSERT INTO loans (book_id, card_number) VALUES (2, 'A-0001');
