INSERT INTO seen (v) VALUES (:{?joined});
