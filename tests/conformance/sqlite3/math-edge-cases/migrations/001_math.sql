CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
INSERT INTO note VALUES
  (1, quote(sqrt(-1))), (2, quote(ln(0))), (3, quote(log(100))), (4, quote(log(2, 8))),
  (5, quote(ceil(3))), (6, quote(ceil(-1.5))), (7, quote(floor('2.5'))), (8, quote(floor('x'))),
  (9, quote(mod(7, 2))), (10, quote(mod(1, 0))), (11, quote(pow(2, 10))), (12, quote(trunc(-2.7))),
  (13, round(degrees(pi()), 6)), (14, quote(exp(NULL))), (15, quote(ceiling(9007199254740993))),
  (16, round(atan2(1, 1) + acosh(1) + tanh(0), 6)), (17, quote(sign(-3))), (18, quote(log2(8)));
CREATE TABLE plot (side REAL CHECK (sqrt(side) < 9), area AS (power(side, 2)) STORED);
CREATE INDEX plot_root ON plot (sqrt(area));
INSERT INTO plot VALUES (3);
INSERT INTO note SELECT 19, area FROM plot;
