-- Under this library: the same answers before and after the update.  Then indexes of today's formats.
\i test/upgrade/steps.psql

CALL pg_temp.verify();
ALTER EXTENSION mmidx UPDATE;
DO $$
BEGIN
	ASSERT NOT EXISTS (SELECT FROM pg_extension JOIN origin USING (extversion) WHERE extname = 'mmidx'),
		'the extension was not updated';
END
$$;

CALL pg_temp.add_indexes('new');
CALL pg_temp.add_indexes('substrings', 'quickfilter', 'substrings = 4');
CALL pg_temp.add_indexes('classes', 'quickfilter', 'weight_classes = 4');
CALL pg_temp.verify();
CALL pg_temp.check_files();
