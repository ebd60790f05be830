CALL plant('Pear');
