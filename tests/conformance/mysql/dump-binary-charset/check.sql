SELECT CONCAT_WS('|', id, name, HEX(name), HEX(photo), flags + 0, ST_AsText(place)) FROM tree ORDER BY id;
