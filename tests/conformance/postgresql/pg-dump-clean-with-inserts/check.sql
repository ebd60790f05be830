SELECT concat_ws('|', id, to_json(upper_name), state, tags, photo, facts, total(id), (SELECT kilos FROM best), lo_get(4242)) FROM tree ORDER BY id;
