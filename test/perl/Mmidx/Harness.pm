# Servers that hold the classes of Classes.pm, and the assertions that the TAP tests share.
package Mmidx::Harness;

use strict;
use warnings FATAL => 'all';

use Exporter 'import';
use File::Basename qw(dirname);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

use Mmidx::Classes qw(install_sql);

our @EXPORT = qw(short_or_long tally seed_sql new_server create_tables open_session take_errors
  wait_until wait_for_replay sql_ok verify_sql exercise_sql);

my $harness_file = dirname(__FILE__) . '/harness.sql';
my $compare_file = dirname(__FILE__) . '/../../../sql/include/compare.psql';
my $seed = $ENV{MMIDX_SEED} // 1;
srand $seed;

# The first under make test, the second under make soak.
sub short_or_long
{
	my ($short, $long) = @_;
	return $ENV{MMIDX_SOAK} ? $long : $short;
}

# The test runner adds up these lines.
sub tally
{
	my ($what, $count) = @_;
	note "tally: $count $what";
	return;
}

sub seed_sql
{
	return 'DO $$ BEGIN PERFORM setseed(' . rand() . '); END $$;';
}

# A standby cannot make temporary functions, so these go into the schema public.
sub compare_sql
{
	return slurp_file($compare_file) =~ s/^\\.*//mgr =~ s/pg_temp\./public./gr;
}

# A running server with the harness and no tables yet.  Further arguments are settings.
sub new_server
{
	my ($name, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(allows_streaming => 1, extra => [qw(--wal-segsize=1 --encoding=UTF8 --no-locale)]);
	$node->append_conf(
		'postgresql.conf',
		join "\n",
		'wal_consistency_checking = generic',
		'wal_log_hints = off',
		'wal_init_zero = off',
		'wal_recycle = off',
		'shared_buffers = 32MB',
		'max_connections = 20',
		'autovacuum = off',
		'jit = off',
		'log_statement = none',
		'log_checkpoints = off',
		@settings);
	$node->start;
	$node->safe_psql('postgres', 'BEGIN;' . compare_sql() . slurp_file($harness_file) . install_sql() . 'COMMIT;');
	return $node;
}

# Empty tables, each named after its class.
sub create_tables
{
	my ($node, @names) = @_;
	$node->safe_psql('postgres', join '', map { "CALL create_table('$_', '$_');" } @names);
	return;
}

# A psql that survives errors.
sub open_session
{
	my ($node) = @_;
	my $session = $node->background_psql('postgres', on_error_stop => 0);

	$session->set_query_timer_restart;
	$session->query_safe(seed_sql());
	return $session;
}

# What a session has printed on its standard error since the last call.
sub take_errors
{
	my ($session) = @_;
	my $errors = $session->{stderr};

	$session->{stderr} = '';
	return $errors;
}

# Polls far more often than poll_query_until() does.
sub wait_until
{
	my ($what, $condition) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;

	until ($condition->())
	{
		die "timed out waiting until $what" if time > $deadline;
		sleep 0.001;
	}
	return;
}

# Waits until the reader's standby has replayed all that the writer's primary has done.
sub wait_for_replay
{
	my ($writer, $reader) = @_;

	# The commit flushes whatever VACUUM has logged.
	$writer->query_safe(q{SELECT pg_logical_emit_message(true, '', '')});
	my $lsn = $writer->query_safe('SELECT pg_current_wal_flush_lsn()');

	wait_until('the standby catches up',
		sub { $reader->query_safe("SELECT pg_last_wal_replay_lsn() >= '$lsn'") eq 't' });
	return;
}

# Asserts that a script runs without error, and counts the queries that verify_sql() checked in it.
sub sql_ok
{
	my ($node, $script, $name) = @_;
	my ($status, $output, $errors) = $node->psql(
		'postgres',
		seed_sql() . $script,
		timeout => $PostgreSQL::Test::Utils::timeout_default);
	my $checked = 0;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$checked += $_ for $output =~ /^checked (\d+)$/mg;
	tally('checked queries', $checked) if $checked;
	return is($status == 0 ? '' : $errors || "status $status", '', $name);
}

sub verify_sql
{
	my @tables = @_;
	return join '', map { "SELECT 'checked ' || verify('$_');" } @tables;
}

# Shows that indexes are sound, take writes, and lose nothing to VACUUM but what they should.
sub exercise_sql
{
	my @tables = @_;
	return join '', map {
		verify_sql($_)
		  . "CALL add_rows('$_', 0.25);
			DELETE FROM $_ WHERE random() < 0.25;
			VACUUM (INDEX_CLEANUP) $_;
			SELECT check_tidy('$_');"
		  . verify_sql($_)
	} @tables;
}

1;
