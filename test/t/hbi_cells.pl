# VACUUM refits an hbi index and moves all its rows, among scans, inserts, cancels and crashes.
#
# The classes' own tables are too small to be fitted, so the other tests meet only compaction.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

use Mmidx::Harness;
use Mmidx::Workload;

my $primary = new_server('primary', 'restart_after_crash = on', 'max_standby_streaming_delay = -1',
	'wal_keep_size = 1GB', 'wal_consistency_checking = \'\'', 'autovacuum_naptime = 1', 'huge_pages = off');

# These read the CellMeta of src/methods/hbi/cell.h.
$primary->safe_psql(
	'postgres', q{
	CREATE FUNCTION meta_field(tab text, place int) RETURNS bytea
		RETURN substr(get_raw_page(tab || '_v', 0), 81 + place, 4);
	CREATE FUNCTION retirements(tab text) RETURNS bytea RETURN meta_field(tab, 8);
	CREATE FUNCTION model_era(tab text) RETURNS bytea RETURN meta_field(tab, 16);
	CREATE FUNCTION has_two_models(tab text) RETURNS bool RETURN meta_field(tab, 36) <> '\x00000000';
	CREATE TABLE stock AS SELECT new_hbivec() AS v FROM generate_series(1, 1300)});
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my $writer = open_session($primary);
my $replica = open_session($standby);

sub catch_up
{
	return wait_for_replay($writer, $replica);
}

# A fitted index, and more new rows than it had, which the next VACUUM refits to.
sub prepare_refit
{
	my ($table, $class) = @_;

	$writer->query_safe(qq{
		CALL create_table('$table', '$class');
		INSERT INTO $table (v) TABLE stock;
		VACUUM $table;
		DELETE FROM $table WHERE id % 2 = 0;
		VACUUM $table;
		INSERT INTO $table (v) SELECT v + array_fill(1, '{96}')::hbivec FROM stock, generate_series(1, 2) LIMIT 1400});
	return;
}

# Open scans lose their pages, which then hold other rows under another model.
for my $case ([ $primary, 'l2_hbi' ], [ $standby, 'l2_hbi' ], [ $standby, 'cosine_hbi' ], [ $primary, 'product_hbi' ])
{
	my ($node, $class) = @$case;
	my $table = $node->name . "_$class";
	my $reader = open_session($node);

	prepare_refit($table, $class);
	catch_up();
	my $model = $writer->query_safe("SELECT model_era('$table')");
	my $begun = $reader->query_safe("BEGIN; SELECT quote_literal(ARRAY(SELECT begin_comparisons('$table')))");

	$writer->query_safe("VACUUM $table; INSERT INTO $table (v) TABLE stock");
	isnt($writer->query_safe("SELECT model_era('$table')"), $model, "$table: VACUUM refitted");
	catch_up();
	my $checked = $reader->query("SELECT count(end_comparison(c)) FROM unnest(${begun}::comparison[]) c");
	is($checked ? take_errors($reader) : 'no scans: ' . take_errors($reader), '', "$table: open scans went on to the right rows");
	tally('checked queries', $checked || 0);
	$reader->quit;
}

# Starts a slow VACUUM, and returns its session and process once the condition holds.
sub vacuum_until
{
	my ($table, $condition, $delay) = @_;
	my $session = open_session($primary);
	my $pid = $session->query_safe("SET vacuum_cost_delay = $delay; SET vacuum_cost_limit = 1; SELECT pg_backend_pid()");

	$session->query_until(qr/started/, "\\echo started\nVACUUM (INDEX_CLEANUP) $table;\n");
	wait_until($condition, sub { $writer->query_safe("SELECT $condition") eq 't' });
	return ($session, $pid);
}

for my $state (qw(recoding freeing))
{
	for my $end (qw(finished cancelled killed))
	{
		my $table = "${state}_$end";

		prepare_refit($table, 'l2_hbi');
		my $before = $writer->query_safe("SELECT retirements('$table')");
		my $in_state = $state eq 'recoding' ? "has_two_models('$table')" : "retirements('$table') <> '$before'";
		my ($vacuum, $pid) = vacuum_until($table, $in_state, 1);

		# The insert also flushes the WAL.
		is( $writer->query_safe(qq{
				INSERT INTO $table (v) SELECT v FROM stock LIMIT 20;
				SELECT $in_state, check_queries('$table', 1), state FROM pg_stat_activity WHERE pid = $pid}),
			't|1|active',
			"$table: inserts and scans do not wait for VACUUM");

		if ($end eq 'killed')
		{
			my $log_offset = -s $primary->logfile;

			kill 'KILL', $pid or die "could not kill $pid: $!";
			wait_until('the server has recovered',
				sub { slurp_file($primary->logfile, $log_offset) =~ /ready to accept connections/ });
			$vacuum->{run}->kill_kill;
			$writer->quit;
			$writer = open_session($primary);
			tally('crashes', 1);
		}
		else
		{
			$writer->query_safe("SELECT pg_cancel_backend($pid)") if $end eq 'cancelled';
			$vacuum->query('SELECT');
			$vacuum->quit;
		}

		is($writer->query_safe("SELECT has_lost_cells('$table')"), $end eq 'finished' ? 'f' : 't',
			"$table: only an interrupted VACUUM leaves pages behind");
		catch_up();
		sql_ok($standby, "SELECT 'checked ' || verify('$table', 3);", "$table: right on the standby");
		sql_ok(
			$primary, qq{
			SELECT 'checked ' || verify('$table', 3);
			VACUUM $table;
			SELECT check_tidy('$table');
			SELECT 'checked ' || verify('$table', 3);},
			"$table: the next VACUUM finishes the work");
	}
}

# The first vector needs the structure lock, but to queue for it would get an autovacuum cancelled.
for my $class (qw(l2_hbi l2_tiered_hbi))
{
	my $table = "nulls_$class";

	$writer->query_safe("CALL create_table('$table', '$class');
		INSERT INTO $table (id) SELECT generate_series(1, 15000); VACUUM $table");
	my ($vacuum, $pid) = vacuum_until($table, q{EXISTS (SELECT FROM pg_locks WHERE locktype = 'page')}, 100);
	my (undef, undef, $errors) = $primary->psql('postgres',
		"SET lock_timeout = 1; SET statement_timeout = 100; INSERT INTO $table (v) VALUES (common_hbivec())");

	like($errors, qr/statement timeout/, "$table: the first vector waits for VACUUM outside the lock's queue");
	$writer->query_safe("SELECT pg_cancel_backend($pid)");
	$vacuum->query('SELECT');
	$vacuum->quit;
}

# Writers take an empty index through its first fit and several refits, with readers on both servers.
$writer->query_safe(q{
	INSERT INTO classes SELECT 'large', method, opclass, type, column_type, index_clause, 1200, own_method
	FROM classes WHERE name = 'l2_hbi';
	INSERT INTO queries SELECT 'large', distance, clauses, scan FROM queries WHERE class = 'l2_hbi';
	CALL create_table('busy', 'large')});
catch_up();
my $readers = Mmidx::Workload->start($standby, tables => ['busy'], steps => [qw(query check)], clients => 1);
Mmidx::Workload->start($primary, tables => ['busy'], steps => [qw(write query vacuum check)], clients => 4,
	rounds => short_or_long(20, 300))->finish_ok('queries among writers equal the sequential scan');
$readers->finish_ok('so do those on the standby');
like($writer->query_safe(q{SELECT layout FROM mmidx_stats('busy_v')}), qr/^cells: \d/, 'the index was fitted meanwhile');
sql_ok($primary, verify_sql('busy'), 'it is sound afterwards');
$replica->quit;
$standby->stop;

# Writers that meet take separate lanes, and leave no more cells unfilled than there are lanes.
$writer->query_safe(q{CALL create_table('lanes', 'large'); CALL add_rows('lanes', 1); REINDEX TABLE lanes});
my $unfilled = q{SELECT count(*) FROM mmidx_buckets('lanes_v') WHERE key = 'inbox' AND entries < 160};
my $writers = Mmidx::Workload->start($primary, tables => ['lanes'], steps => ['add'], clients => 6);
wait_until('two lanes are in use', sub { $writer->query_safe($unfilled) >= 2 });
$writers->finish_ok('writers share the inbox');
cmp_ok($writer->query_safe($unfilled), '<=', 3, 'each lane has one cell with room');
sql_ok($primary, exercise_sql('lanes'), 'VACUUM takes the rows of every lane');

# Only a DEBUG message shows that a helper had any cells, which depends on how soon it starts.
my $forced = q{
	SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_index_scan_size = 0;
	SET random_page_cost = 0; SET seq_page_cost = 0; SET cpu_tuple_cost = 0;
	SET max_parallel_workers_per_gather = 2; SET enable_seqscan = off; SET enable_bitmapscan = off;};
$writer->query_safe(q{
	CREATE TABLE large AS SELECT i AS id, ARRAY(SELECT random() FROM generate_series(1, 40) WHERE i > 0)::hbivec AS v
	FROM generate_series(1, 40000) i;
	INSERT INTO large SELECT i, NULL FROM generate_series(-3, -1) i;
	CREATE INDEX large_v ON large USING hbi (v);
	INSERT INTO large SELECT id + 40000, v * 0.999 FROM large WHERE id BETWEEN 1 AND 500;
	ANALYZE large});
my $centre = $writer->query_safe('SELECT v FROM large WHERE id = 1');
for my $query (
	"SELECT id FROM large ORDER BY v <-> '$centre' LIMIT 10",
	"SELECT count(*), sum(id) FROM (SELECT id FROM large WHERE l2_within(v, '$centre', 2.2) OFFSET 0) s",
	"SELECT count(*), sum(id) FROM (SELECT id FROM large WHERE l2_within(v, '$centre', 9) OFFSET 0) s")
{
	my $name = $query =~ s/'.*'/centre/r;
	my $expected = $primary->safe_psql('postgres', "SET enable_indexscan = off; SET enable_bitmapscan = off; $query");
	my ($helped, $wrong) = (0, 0);

	like($primary->safe_psql('postgres', "$forced EXPLAIN $query"), qr/Parallel Index Scan/, "parallel plan: $name");
	for (my $try = 0; $try < 3 || (!$helped && $try < 300); $try++)
	{
		my (undef, $answer, $messages) = $primary->psql('postgres',
			"$forced SET parallel_leader_participation = @{[ $try == 0 ? 'on' : 'off' ]}; SET mmidx.simd = plain;
			SET client_min_messages = debug1; $query");

		$wrong += $answer ne $expected;
		$helped += $messages =~ /a helper searched [1-9]/;
	}
	is($wrong, 0, 'its answers equal the sequential scan');
	ok($helped, 'a helper did some of the work');
}
unlike(
	$primary->safe_psql('postgres',
		"$forced SET parallel_setup_cost = 0.001; EXPLAIN SELECT id FROM large ORDER BY v <-> '$centre' LIMIT 10"),
	qr/Parallel/, 'without huge pages, workers are not considered');
is( $primary->safe_psql('postgres', qq{$forced RESET enable_bitmapscan;
		SELECT id FROM large WHERE v <<->> ANY (ARRAY[('$centre', 0)::hbivec_ball, ('$centre', -1)::hbivec_ball])}),
	'1', 'a condition with ANY gets no plain parallel scan');

# Autovacuum organises a table that only grows.
$writer->query_safe(q{
	CALL create_table('growing', 'l2_hbi');
	INSERT INTO growing (v) TABLE stock;
	ALTER SYSTEM SET autovacuum = on});
my $inbox = q{SELECT count(*) FROM mmidx_buckets('growing_v') WHERE key = 'inbox'};
cmp_ok($writer->query_safe($inbox), '>', 0, 'inserted rows wait in the inbox');
$writer->quit;
$primary->reload;
ok($primary->poll_query_until('postgres', $inbox, '0'), 'autovacuum empties it');
sql_ok($primary, verify_sql('growing'), 'and leaves the index sound');

$primary->stop;
done_testing();
