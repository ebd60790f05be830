SELECT CONCAT(routine_name, '|', REPLACE(routine_definition, CHAR(10 USING utf8mb4), '<LF>'), '|') FROM information_schema.routines WHERE routine_schema = DATABASE() ORDER BY routine_name;
