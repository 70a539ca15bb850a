# hash3d between any two WAL records: on a standby, and after recovery ends there.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');
$primary->init(allows_streaming => 1);
$primary->append_conf('postgresql.conf', "autovacuum = off\nwal_keep_size = 256MB\nshared_buffers = 32MB");
$primary->start;

plan skip_all => 'pg_walinspect is not installed'
  unless $primary->safe_psql('postgres', "SELECT 1 FROM pg_available_extensions WHERE name = 'pg_walinspect'");

# Rows are added until the next split must double the directory.
$primary->safe_psql('postgres', <<'SQL');
CREATE EXTENSION mmidx;
CREATE EXTENSION pg_walinspect;
CREATE TABLE t (id serial, c rgbavg);
CREATE INDEX t_c ON t USING hash3d (c)
	WITH (red_depth = 3, green_depth = 3, blue_depth = 3, bucket_capacity = 2, merge_threshold = 100);
CREATE FUNCTION figure(name text) RETURNS int
RETURN (SELECT substring(layout FROM name || ' (\d+)')::int FROM mmidx_stats('t_c'));

-- Every page in use is the metapage, or part of the directory or a bucket.
CREATE FUNCTION lost_pages() RETURNS bigint
RETURN (SELECT pages - free_pages - buckets - overflow - 1 - figure('directory pages') FROM mmidx_stats('t_c'));

CREATE FUNCTION by_index() RETURNS int[] LANGUAGE sql STABLE SET enable_seqscan = off SET enable_sort = off
AS $$ SELECT ARRAY(SELECT id FROM t ORDER BY c <-> '(1.1,2.3,3.7)') $$;
CREATE FUNCTION is_exact() RETURNS bool LANGUAGE sql STABLE AS $$
	SELECT ARRAY(SELECT unnest(by_index()) ORDER BY 1) = ARRAY(SELECT id FROM t ORDER BY 1)
		AND (SELECT pages_read > 0 FROM mmidx_last_scan())
$$;
CREATE FUNCTION is_sound() RETURNS bool RETURN (SELECT is_exact() FROM mmidx_check('t_c', true));

SELECT setseed(0.7);
INSERT INTO t (c) VALUES ('(0,0,250)'), ('(30,0,250)'), ('#fff'), ('#fff');
DO $$ BEGIN
	WHILE figure('splits') < 445 LOOP
		INSERT INTO t (c) VALUES (rgbavg(random() * 255, random() * 255, random() * 30));
	END LOOP;
END $$;
SQL
is($primary->safe_psql('postgres', "SELECT figure('directory pages')"), 1, 'the directory is about to double');
$primary->backup('start');

# The starts of the index's WAL records in a statement, and whether each changes the metapage.
sub records_of
{
	my ($statement) = @_;
	my $start = $primary->lsn('insert');
	$primary->safe_psql('postgres', $statement);
	my $end = $primary->lsn('insert');
	$primary->safe_psql('postgres', 'CREATE TEMP TABLE flushes_wal ()');
	return map { [ split /[|]/ ] } split /\n/, $primary->safe_psql(
		'postgres', qq{
		SELECT start_lsn, (block_ref ~ 'blk 0\\M')::int FROM pg_get_wal_records_info('$start', '$end')
		WHERE resource_manager = 'Generic' ORDER BY 1});
}

my @doubling = records_of("INSERT INTO t (c) VALUES ('(20,1,250)')");
is($primary->safe_psql('postgres', "SELECT figure('directory pages')"), 2, 'it has doubled');
my @chaining = records_of("INSERT INTO t (c) VALUES ('#fff'), ('(230,255,255)')");

$primary->safe_psql('postgres', 'DELETE FROM t WHERE id % 16 <> 0');
my @vacuuming = records_of('VACUUM t');
is($primary->safe_psql('postgres', "SELECT figure('directory pages'), figure('merges') > 0"),
	'1|t', 'VACUUM has merged buckets and halved it');
my $halved = (grep { $vacuuming[$_][1] } 0 .. $#vacuuming)[-1];
my @halving = @vacuuming[ $halved - 6 .. $halved ];

sub new_standby
{
	my ($name) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);
	$node->init_from_backup($primary, 'start', has_streaming => 1);
	return $node;
}

sub start_paused_after
{
	my ($node, $record) = @_;
	$node->append_conf('postgresql.conf', "recovery_target_lsn = '$record->[0]'");
	$node->start;
	$node->poll_query_until('postgres', "SELECT pg_get_wal_replay_pause_state() = 'paused'")
	  or BAIL_OUT('replay did not pause');
	return;
}

my $standby = new_standby('standby');
for my $record (@doubling, @chaining, @halving)
{
	start_paused_after($standby, $record);
	is($standby->safe_psql('postgres', 'SELECT is_sound()'), 't', "sound after the record at $record->[0]");
	$standby->stop;
}

# Searches on a standby run while splits, merges and rewrites of the directory are replayed.
$standby->append_conf('postgresql.conf', "recovery_target_lsn = ''\nhot_standby_feedback = on");
$standby->start;
$primary->wait_for_catchup($standby);
my $reader = $standby->background_psql('postgres');
$reader->query_until(
	qr/searching/, <<'SQL');
\echo searching
DO $$ BEGIN
	WHILE NOT EXISTS (SELECT FROM t WHERE id = 0) LOOP
		ASSERT is_exact();
	END LOOP;
END $$;
SQL
$primary->safe_psql('postgres', <<'SQL' x 5 . 'INSERT INTO t VALUES (0, NULL)');
INSERT INTO t (c) SELECT rgbavg(random() * 99, random() * 99, 0) FROM generate_series(1, 2000);
DELETE FROM t WHERE random() < 0.9;
VACUUM (TRUNCATE false) t;
SQL
is($reader->query_safe('SELECT is_sound()'), 't', 'searches stay exact during replay');
$reader->quit;
$standby->stop;

# Recovery ends with the new directory half written, and the bucket not yet split.
my $promoted = new_standby('promoted');
start_paused_after($promoted, $doubling[2]);
$promoted->promote;
my $leftovers = "SELECT lost_pages(), overflow, is_sound() FROM mmidx_stats('t_c')";
is($promoted->safe_psql('postgres', $leftovers), '1|1|t', 'the interrupted doubling has left pages behind');
$promoted->safe_psql('postgres', "INSERT INTO t (c) VALUES ('(2,20,250)')");
is($promoted->safe_psql('postgres', $leftovers), '1|0|t', 'the next insert finishes the split');
$promoted->safe_psql('postgres', 'VACUUM t');
is($promoted->safe_psql('postgres', $leftovers), '0|0|t', 'VACUUM frees the lost page');

done_testing();
