--
-- PostgreSQL database dump
--

\restrict MQ2YgcEIFazTb0bhv4csdN49tkdyhCyn9tXL9fbqcrFP5JUxFcGnxfVS1egCn5R

-- Dumped from database version 15.20 (Debian 15.20-0+deb12u1)
-- Dumped by pg_dump version 15.20 (Debian 15.20-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

DROP POLICY IF EXISTS everyone ON public.tree;
ALTER TABLE IF EXISTS "Farm; yard".crop DROP CONSTRAINT IF EXISTS crop_tree_id_fkey;
DROP TRIGGER IF EXISTS trim_name ON public.tree;
DROP RULE IF EXISTS plant ON public.names;
ALTER TABLE IF EXISTS ONLY public.tree DROP CONSTRAINT IF EXISTS tree_pkey;
SELECT pg_catalog.lo_unlink(oid) FROM pg_catalog.pg_largeobject_metadata WHERE oid = '4242';
DROP VIEW IF EXISTS public.names;
DROP TABLE IF EXISTS public.tree;
DROP MATERIALIZED VIEW IF EXISTS public.best;
DROP TABLE IF EXISTS "Farm; yard".crop_20s;
DROP FUNCTION IF EXISTS public.trim_name();
DROP FUNCTION IF EXISTS public.total(t integer);
DROP TABLE IF EXISTS "Farm; yard".crop;
DROP DOMAIN IF EXISTS public.weight;
DROP TYPE IF EXISTS public.ripeness;
DROP SCHEMA IF EXISTS "Farm; yard";
--
-- Name: Farm; yard; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA "Farm; yard";


--
-- Name: ripeness; Type: TYPE; Schema: public; Owner: -
--

CREATE TYPE public.ripeness AS ENUM (
    'green',
    'it''s; ripe'
);


--
-- Name: weight; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.weight AS numeric
	CONSTRAINT weight_check CHECK ((VALUE > (0)::numeric));


SET default_tablespace = '';

--
-- Name: crop; Type: TABLE; Schema: Farm; yard; Owner: -
--

CREATE TABLE "Farm; yard".crop (
    tree_id integer,
    year integer,
    kilos public.weight
)
PARTITION BY RANGE (year);


--
-- Name: total(integer); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.total(t integer) RETURNS numeric
    LANGUAGE sql
    BEGIN ATOMIC
 SELECT
         CASE
             WHEN (count(*) > 0) THEN sum((crop.kilos)::numeric)
             ELSE NULL::numeric
         END AS "case"
    FROM "Farm; yard".crop
   WHERE (crop.tree_id = total.t);
END;


--
-- Name: trim_name(); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.trim_name() RETURNS trigger
    LANGUAGE plpgsql
    AS ' BEGIN NEW.name := btrim(NEW.name, $$ ;$$); RETURN NEW; END ';


SET default_table_access_method = heap;

--
-- Name: crop_20s; Type: TABLE; Schema: Farm; yard; Owner: -
--

CREATE TABLE "Farm; yard".crop_20s (
    tree_id integer,
    year integer,
    kilos public.weight
);


--
-- Name: best; Type: MATERIALIZED VIEW; Schema: public; Owner: -
--

CREATE MATERIALIZED VIEW public.best AS
 SELECT max((crop.kilos)::numeric) AS kilos
   FROM "Farm; yard".crop
  WITH NO DATA;


--
-- Name: tree; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tree (
    id integer NOT NULL,
    name text NOT NULL,
    state public.ripeness DEFAULT 'green'::public.ripeness,
    tags text[],
    photo bytea,
    facts jsonb,
    upper_name text GENERATED ALWAYS AS (upper(name)) STORED
);


--
-- Name: TABLE tree; Type: COMMENT; Schema: public; Owner: -
--

COMMENT ON TABLE public.tree IS 'Trees;
\q';


--
-- Name: names; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.names AS
 SELECT tree.name
   FROM public.tree;


--
-- Name: tree_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.tree ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tree_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: crop_20s; Type: TABLE ATTACH; Schema: Farm; yard; Owner: -
--

ALTER TABLE ONLY "Farm; yard".crop ATTACH PARTITION "Farm; yard".crop_20s FOR VALUES FROM (2020) TO (2030);


--
-- Name: 4242; Type: BLOB; Schema: -; Owner: -
--

SELECT pg_catalog.lo_create('4242');


--
-- Data for Name: crop_20s; Type: TABLE DATA; Schema: Farm; yard; Owner: -
--

INSERT INTO "Farm; yard".crop_20s (tree_id, year, kilos) VALUES (1, 2021, 4.5);
INSERT INTO "Farm; yard".crop_20s (tree_id, year, kilos) VALUES (1, 2022, 6);


--
-- Data for Name: tree; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.tree (id, name, state, tags, photo, facts) OVERRIDING SYSTEM VALUE VALUES (1, 'Cox''s;
\.
Pippin', 'it''s; ripe', '{"a,b",NULL}', '\x005c27ff', '{"a": "\\"}');
INSERT INTO public.tree (id, name, state, tags, photo, facts) OVERRIDING SYSTEM VALUE VALUES (2, '梨 🍐', 'green', NULL, NULL, NULL);


--
-- Name: tree_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tree_id_seq', 2, true);


--
-- Data for Name: BLOBS; Type: BLOBS; Schema: -; Owner: -
--

BEGIN;

SELECT pg_catalog.lo_open('4242', 131072);
SELECT pg_catalog.lowrite(0, '\x00ff3b');
SELECT pg_catalog.lo_close(0);

COMMIT;

--
-- Name: tree tree_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tree
    ADD CONSTRAINT tree_pkey PRIMARY KEY (id);


--
-- Name: names plant; Type: RULE; Schema: public; Owner: -
--

CREATE RULE plant AS
    ON INSERT TO public.names DO INSTEAD ( INSERT INTO public.tree (name)
  VALUES (new.name);

 NOTIFY planted;
);


--
-- Name: tree trim_name; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER trim_name BEFORE INSERT ON public.tree FOR EACH ROW EXECUTE FUNCTION public.trim_name();


--
-- Name: crop crop_tree_id_fkey; Type: FK CONSTRAINT; Schema: Farm; yard; Owner: -
--

ALTER TABLE "Farm; yard".crop
    ADD CONSTRAINT crop_tree_id_fkey FOREIGN KEY (tree_id) REFERENCES public.tree(id);


--
-- Name: tree everyone; Type: POLICY; Schema: public; Owner: -
--

CREATE POLICY everyone ON public.tree USING (true);


--
-- Name: tree; Type: ROW SECURITY; Schema: public; Owner: -
--

ALTER TABLE public.tree ENABLE ROW LEVEL SECURITY;

--
-- Name: TABLE tree; Type: ACL; Schema: public; Owner: -
--

GRANT SELECT ON TABLE public.tree TO PUBLIC;


--
-- Name: best; Type: MATERIALIZED VIEW DATA; Schema: public; Owner: -
--

REFRESH MATERIALIZED VIEW public.best;


--
-- PostgreSQL database dump complete
--

\unrestrict MQ2YgcEIFazTb0bhv4csdN49tkdyhCyn9tXL9fbqcrFP5JUxFcGnxfVS1egCn5R

