SELECT n FROM note ORDER BY rowid;
