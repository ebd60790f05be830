COPY note FROM stdin;
4	no end mark
