# kill -9 in the middle of builds, writes and VACUUM.
#
# Unlike the crashes of wal_states.pl, these leave files that are partly newer
# than the last checkpoint, pages of zeros and stale free space maps.
use strict;
use warnings FATAL => 'all';

use List::Util qw(shuffle);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep);

use Mmidx::Classes qw(class_names);
use Mmidx::Harness;
use Mmidx::Workload;

my %statements = (build => 'REINDEX', write => 'CALL change_rows', vacuum => 'VACUUM');
my @names = class_names();
my @unlogged = map { "unlogged_$_" } @names;

# With so few buffers, pages reach the disk in the middle of a change.
my $node = new_server('killed', 'restart_after_crash = on', 'shared_buffers = 1MB', 'max_wal_size = 32MB');

# Kills a backend that is running such a statement, and waits for recovery.
sub kill_during
{
	my ($statement, $workload) = @_;
	my $watcher = open_session($node);
	my $busy = "SELECT pid FROM pg_stat_activity WHERE state = 'active' AND query ~ '^\\s*$statement'
		AND wait_event_type IS DISTINCT FROM 'Lock'";
	my $log_offset = -s $node->logfile;
	my $victim;

	wait_until("a client runs $statement", sub { $victim = $watcher->query_safe("$busy LIMIT 1") });
	kill 'KILL', $victim or die "could not kill $victim: $!";
	$workload->finish;
	$watcher->quit;

	my $log;
	wait_until('the server has recovered',
		sub { ($log = slurp_file($node->logfile, $log_offset)) =~ /ready to accept connections/ });
	tally('crashes', 1);

	# The backend may have moved on since it was seen.
	return $log =~ /Failed process was running:\s*$statement/;
}

sub crash_and_check
{
	my ($activity, @tables) = @_;
	my $workload = Mmidx::Workload->start(
		$node,
		tables => \@tables,
		steps => [ 'write', $activity eq 'build' ? 'build' : 'vacuum' ],
		clients => 4);

	sleep 0.1 + rand 0.1;
	my $hit = kill_during($statements{$activity}, $workload);
	sql_ok($node, exercise_sql(@tables), "killed during a $activity of @tables");
	return $hit;
}

create_tables($node, @names);
$node->safe_psql('postgres', join '', seed_sql(), map { "CALL add_rows('$_', 1);" } @names);

# Under wal_level = minimal a build writes no WAL at all.
for my $wal_level (qw(replica minimal))
{
	$node->append_conf('postgresql.conf', "wal_level = $wal_level\nmax_wal_senders = 0");

	# A restart would skip the script by which a memory checker starts the server.
	$node->stop;
	$node->start;

	for my $activity ($wal_level eq 'minimal' ? 'build' : sort keys %statements)
	{
		my @waiting = map { shuffle @names } 1 .. short_or_long(1, 2);

		# Tables get another turn if the kill came too late.
		while (my @tables = splice @waiting, 0, short_or_long(10, 2))
		{
			my $tries = 1;

			$tries++ while !crash_and_check($activity, @tables) && $tries < 20;
			cmp_ok($tries, '<', 20, "the kill came during the $activity");
		}
	}
}

$node->safe_psql('postgres', join '',
	map { "CALL create_table('unlogged_$_', '$_', 'UNLOGGED'); CALL add_rows('unlogged_$_', 0.5);" } @names);
kill_during($statements{write},
	Mmidx::Workload->start($node, tables => \@unlogged, steps => [qw(write vacuum)], clients => 4));
for my $table (@unlogged)
{
	sql_ok($node,
		"DO \$\$ BEGIN ASSERT NOT EXISTS (SELECT FROM $table); END \$\$; SELECT check_tidy('$table');"
		  . exercise_sql($table),
		"$table: empty and usable after a crash");
}

unlike(
	slurp_file($node->logfile),
	qr/PANIC|inconsistent page|terminated by signal (?!9\b)|ERROR/,
	'nothing failed but what was killed');
$node->stop;
done_testing();
