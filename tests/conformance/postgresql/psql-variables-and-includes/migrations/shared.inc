\set two 'INSERT INTO seen (v) VALUES (:year); INSERT INTO seen (v) VALUES (:year + 1)'
INSERT INTO seen (v) VALUES ('no semicolon in ' || :year)
