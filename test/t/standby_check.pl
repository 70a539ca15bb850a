# mmidx_check() on a standby blames neither the index for replay, nor replay for damage.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use Test::More;

use Mmidx::Harness;

my $primary = new_server('primary');

# Rows that arrive while an index is not ready get no entries.  Its predicate
# waits for an advisory lock, which holds a check up while it reads the table.
$primary->safe_psql(
	'postgres', q{
	CREATE FUNCTION unhindered() RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$
		BEGIN PERFORM pg_catalog.pg_advisory_xact_lock(1); RETURN true; END $$;
	CREATE TABLE colors (v rgbavg);
	CREATE INDEX colors_v ON colors USING hash3d (v) WHERE unhindered();
	UPDATE pg_index SET indisready = false WHERE indexrelid = 'colors_v'::regclass;
	INSERT INTO colors VALUES ('#123456');
	UPDATE pg_index SET indisready = true WHERE indexrelid = 'colors_v'::regclass;});

$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my ($holder, $checker) = map { open_session($standby) } 1 .. 2;
$checker->query_safe('\set VERBOSITY verbose');

# Returns the error of a check during which the primary wrote something.
sub check_across_a_write
{
	my ($meanwhile) = @_;

	$holder->query_safe('SELECT pg_advisory_lock(1)');
	$checker->query_until(qr/begun/, "\\echo begun\nSELECT mmidx_check('colors_v', true);\n");
	wait_until('the check waits', sub { $holder->query_safe('SELECT count(*) FROM pg_locks WHERE NOT granted') });
	$primary->safe_psql('postgres', "INSERT INTO colors VALUES ('#654321')");
	$primary->wait_for_catchup($standby, $meanwhile, $primary->lsn('flush'));
	$holder->query_safe('SELECT pg_advisory_unlock(1)');

	$checker->query('');
	return take_errors($checker);
}

like(check_across_a_write('replay'), qr/40001.*has no entry.*pg_wal_replay_pause/s,
	'a finding during replay is undecided');

$holder->query_safe('SELECT pg_wal_replay_pause()');
wait_until('replay pauses', sub { $holder->query_safe('SELECT pg_get_wal_replay_pause_state()') eq 'paused' });
like(check_across_a_write('write'), qr/XX002.*has no entry/, 'with replay paused, it is corruption');

$_->quit for $holder, $checker;
$_->stop for $standby, $primary;
done_testing();
