CREATE TABLE note (id int PRIMARY KEY, body text);
CREATE FUNCTION quoted() RETURNS text LANGUAGE plpgsql AS '
BEGIN
  RETURN ''single; quoted''; -- it''s old style
END;';
CREATE FUNCTION bare(begin int) RETURNS text RETURN CASE WHEN $1 > 0 THEN 'bare;' END;
CREATE FUNCTION shout() RETURNS trigger AS $body$
BEGIN
  -- +goose is not asked; nor is migrate:down
  NEW.body := upper(NEW.body);
  RETURN NEW;
END
$body$ LANGUAGE plpgsql;
CREATE TRIGGER shout BEFORE INSERT ON note FOR EACH ROW WHEN (NEW.id = 3) EXECUTE FUNCTION shout();
CREATE SCHEMA dock CREATE TABLE crate (n int) CREATE VIEW peek AS SELECT 'view;' AS word;
COMMENT ON TABLE note IS 'BEGIN; COMMIT; CREATE INDEX CONCURRENTLY';
INSERT INTO note VALUES (1, quoted()), (2, bare(1)), (3, obj_description('note'::regclass));
INSERT INTO note SELECT 4, word FROM dock.peek;
