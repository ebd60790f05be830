SELECT n || ' [' || v || ']' FROM seen ORDER BY n
