# quickfilter and hrgraph after each WAL record of their changes, beside concurrent writers, and
# after a crash.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');
$primary->init(allows_streaming => 1);
$primary->append_conf('postgresql.conf',
	"autovacuum = off\nwal_keep_size = 256MB\nshared_buffers = 32MB\nclient_min_messages = warning\njit = off");
$primary->start;

sub sql
{
	my ($statements) = @_;
	return $primary->safe_psql('postgres', $statements);
}

plan skip_all => 'pg_walinspect is not installed'
  unless sql("SELECT 1 FROM pg_available_extensions WHERE name = 'pg_walinspect'");

# The same signature is indexed as "f" by quickfilter and as "g" by hrgraph.
sql(<<'SQL');
CREATE EXTENSION mmidx;
CREATE EXTENSION pg_walinspect;
CREATE TABLE t (id serial, f bitsignature(12), g bitsignature GENERATED ALWAYS AS
	((repeat('0', 2036)::varbit || f::varbit)::bitsignature) STORED);
CREATE INDEX t_f ON t USING quickfilter (f) WITH (bucket_capacity = 2, key_bits = suffix);
CREATE INDEX t_g ON t USING hrgraph (g) WITH (graph_bits = 12);

CREATE FUNCTION answers_agree() RETURNS bool LANGUAGE sql STABLE SET enable_seqscan = off AS $$
	SELECT rows = ARRAY(SELECT id FROM t WHERE f <@ 'xfff' ORDER BY id)
		AND rows = ARRAY(SELECT id FROM t WHERE g <@ repeat('f', 512)::bitsignature ORDER BY id)
		AND rows = ARRAY(SELECT id FROM (SELECT id FROM t ORDER BY f <~> 'x5a5' OFFSET 0) t ORDER BY id)
	FROM (SELECT ARRAY(SELECT id FROM t ORDER BY id)) sequential(rows)
$$;
CREATE VIEW soundness AS SELECT answers_agree() FROM mmidx_check('t_f', true) f, mmidx_check('t_g', true) g;
CREATE VIEW shape AS
SELECT buckets, overflow, pages - free_pages - buckets - overflow AS other_pages FROM mmidx_stats('t_f');

INSERT INTO t (f) VALUES ('x000'), ('x001'), ('x003'), ('x002');
SQL
is(sql("SELECT answers_agree(); SELECT pg_stat_force_next_flush(); SELECT sum(idx_scan) FROM pg_stat_user_indexes"),
	"t\n\n3", 'the answers that are compared come from the indexes');
$primary->backup('start');

# Runs statements, and returns where their index records start.
sub index_records
{
	my ($statements) = @_;
	my $from = $primary->lsn('insert');
	sql("$statements; SELECT pg_logical_emit_message(true, 'flush', '')");
	return split /\n/,
	  sql("SELECT start_lsn FROM pg_get_wal_records_info('$from', pg_current_wal_flush_lsn()) "
		  . "WHERE resource_manager = 'Generic'");
}

# A new node with ancestors on several pages, then splits that stage overflow pages.
sql("INSERT INTO t (f) VALUES ('x001')");
my $buckets = sql('SELECT buckets FROM shape');
my @growth = index_records("INSERT INTO t (f) VALUES ('x801')");
is(sql('SELECT buckets FROM shape'), $buckets + 1, 'the insert splits a bucket');

sql("INSERT INTO t (f) SELECT 'x001' FROM generate_series(1, 70); INSERT INTO t (f) VALUES ('x00e')");
sql("DELETE FROM t WHERE f = 'x801' OR f = 'x001' AND id % 8 > 0");
$buckets = sql('SELECT buckets FROM shape');
my @vacuum = index_records('VACUUM t');
cmp_ok(sql('SELECT buckets FROM shape'), '<', $buckets, 'VACUUM merges buckets');

my $standby;

sub follow_primary
{
	my ($name) = @_;
	$standby->stop if defined $standby;
	$standby = PostgreSQL::Test::Cluster->new($name);
	$standby->init_from_backup($primary, 'start', has_streaming => 1);
	return;
}

sub check_after
{
	my ($lsn) = @_;
	$standby->stop if -e $standby->data_dir . '/postmaster.pid';
	$standby->append_conf('postgresql.conf', "recovery_target_lsn = '$lsn'");
	$standby->start;
	$standby->poll_query_until('postgres', 'SELECT pg_get_wal_replay_pause_state()', 'paused');
	return is($standby->safe_psql('postgres', 'TABLE soundness'), 't', "sound after the record at $lsn");
}

# Recovery ends here.  Writers carry on, and VACUUM finds every page and node that was left over.
sub check_promotion
{
	my ($what) = @_;
	$standby->promote;
	return is(
		$standby->safe_psql(
			'postgres', q{
			INSERT INTO t (f) VALUES ('x801'); TABLE soundness;
			DELETE FROM t; VACUUM t; TABLE shape; SELECT count(*) FROM mmidx_buckets('t_g')}),
		"t\n1|0|2\n0",
		"later writers finish $what");
}

follow_primary('stepping');
my ($staging, $overflow);
for my $lsn (@growth)
{
	check_after($lsn);
	my $now = $standby->safe_psql('postgres', 'SELECT overflow FROM shape');
	$staging = $lsn if $now > ($overflow // $now);
	$overflow = $now;
}
check_after($_) for @vacuum[ map { int($#vacuum * $_) } 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98 ];
check_promotion('a VACUUM');

ok(defined $staging, 'the split stages an overflow page');
follow_primary('splitting');
check_after($staging);
check_promotion('a split');

# Writers, VACUUM and readers at once, with readers on a standby too.
follow_primary('streaming');
$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = -1');
$standby->start;
my ($verdict, $errors);
my $reader = IPC::Run::start(
	[
		'psql', '-XAtq', '-d', $standby->connstr('postgres'), '-c', q{
		DO $$ BEGIN
			WHILE NOT EXISTS (SELECT FROM t WHERE id < 0) LOOP
				ASSERT answers_agree();
				COMMIT;
			END LOOP;
		END $$}, '-c', 'TABLE soundness'
	],
	'>', \$verdict, '2>', \$errors);
$primary->pgbench(
	'--no-vacuum --client=4 --transactions=70',
	0,
	[qr{processed: 280/280}],
	[qr/^$/],
	'concurrent changes on the primary',
	{
		'sigfile_insert@10' =>
		  'INSERT INTO t (f) SELECT (random() * 4095)::int::bit(12) FROM generate_series(1, 40)',
		'sigfile_read@6' => 'SELECT 1 / answers_agree()::int',
		'sigfile_check@1' => 'SELECT 1 / answers_agree::int FROM soundness',
		'sigfile_build@2' => <<'SQL',
SELECT pg_try_advisory_lock(1) AS alone \gset
\if :alone
CREATE INDEX CONCURRENTLY IF NOT EXISTS late_f ON t USING quickfilter (f) WITH (bucket_capacity = 2);
CREATE INDEX CONCURRENTLY IF NOT EXISTS late_g ON t USING hrgraph (g);
SELECT pg_advisory_unlock(1);
\endif
SQL
		'sigfile_vacuum@3' => <<'SQL',
DELETE FROM t WHERE id IN (SELECT id FROM t WHERE random() < 0.9 FOR UPDATE SKIP LOCKED);
SELECT pg_try_advisory_lock(1) AS alone \gset
\if :alone
VACUUM (TRUNCATE off) t;
SELECT pg_advisory_unlock(1);
\endif
SQL
	});
sql("INSERT INTO t (id, f) VALUES (-1, 'x000')");
$reader->finish;
is($verdict . $errors, "t\n", 'a standby answers exactly while it replays them');
$standby->stop;

sql(<<'SQL');
CREATE UNLOGGED TABLE u AS SELECT f FROM t;
CREATE INDEX u_f ON u USING quickfilter (f);
CREATE INDEX u_g ON u USING hrgraph (f);
SQL
$primary->stop('immediate');
$primary->start;
is(sql('TABLE soundness'), 't', 'the indexes are sound after a crash');
is( sql(q{
		INSERT INTO u SELECT f FROM t;
		SELECT count(*) FROM unnest('{late_f,late_g,u_f,u_g}'::regclass[]) i, mmidx_check(i, true)}),
	4, 'so are those built concurrently, and unlogged ones');

done_testing();
