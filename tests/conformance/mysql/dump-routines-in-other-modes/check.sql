SELECT CONCAT_WS('|', id, name, `grams;`, (SELECT event_definition FROM information_schema.events WHERE event_schema = DATABASE())) FROM tree LEFT JOIN yield ON tree_id = id ORDER BY id;
