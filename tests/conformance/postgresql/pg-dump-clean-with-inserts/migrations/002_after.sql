INSERT INTO names VALUES (' Bramley; ');
