CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
CREATE VIEW inbox AS SELECT id, body AS "end" FROM note;
CREATE TRIGGER IF NOT EXISTS "begin;" INSTEAD OF INSERT ON inbox WHEN CASE NEW.id WHEN 90 THEN 0 ELSE 1 END
BEGIN
  SELECT RAISE(IGNORE) WHERE NEW.id = 91; -- END;
  SELECT RAISE(ROLLBACK, 'no; END;') WHERE NEW.id < 0;
  INSERT INTO note VALUES (NEW.id, NEW.end); /* END; */
END
GO /* the shell's terminator */
create temporary trigger echo after insert on note when new.id = 2 begin insert into note values (3, 'echo');end;insert into inbox values (1, 'one'), (2, 'two'), (90, 'no'), (91, 'no');
