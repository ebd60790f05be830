SELECT CONCAT_WS('|', id, CONVERT(name USING utf8mb4), HEX(name), HEX(photo), flags + 0, ST_AsText(place)) FROM tree ORDER BY id;
