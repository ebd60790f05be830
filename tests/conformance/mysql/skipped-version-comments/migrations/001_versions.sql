CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
DELIMITER $$
/*M!999998 INSERT INTO note VALUES (90, 'no'); INSERT INTO note VALUES (91, 'no') */$$
INSERT INTO note VALUES (1, 1 /*M!999998 ; + 1 */ /*M!100000 + 10 */)$$
DELIMITER ;
INSERT /*+ a hint; unknown */ INTO note VALUES (2, '*/ /*!');
/*!50000 */;
INSERT INTO note VALUES (3, 2*/* twice; */3), (4, 5--1);
/* never closed; INSERT INTO note VALUES (92, 'no');
