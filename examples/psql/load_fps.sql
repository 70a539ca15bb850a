-- Loads molecular fingerprints in chemfp's FPS format:  psql -f load_fps.sql < molecules.fps
\set ON_ERROR_STOP on
BEGIN;
CREATE EXTENSION IF NOT EXISTS mmidx;

-- Each line is read as one value, as no file has these characters for a delimiter or a quote.
CREATE TEMP TABLE lines (line text);
\copy lines FROM pstdin (FORMAT csv, DELIMITER E'\x01', QUOTE E'\x02', ENCODING 'UTF8')

-- Header lines start with "#", perhaps after a byte-order mark.  Others have a fingerprint, a tab
-- and an identifier.
CREATE TABLE molecules AS
SELECT nullif(trim(split_part(line, E'\t', 2)), '') AS id,
       CASE WHEN width IS NULL THEN bitsignature_from_fps(hex)
            ELSE bitsignature_from_fps(hex, width) END AS fingerprint
FROM lines, split_part(line, E'\t', 1) hex,
     (SELECT max(substring(line FROM '^#num_bits=(.*)')::int) AS width FROM lines) header
WHERE line !~ '^\uFEFF?#|^\s*$';

DO $$ BEGIN
    IF NOT EXISTS (SELECT FROM molecules) THEN RAISE 'the input has no fingerprints'; END IF;
END $$;

CREATE INDEX ON molecules USING quickfilter (fingerprint);
ANALYZE molecules;
COMMIT;
