# Queries on a streaming standby, while the primary splits, merges and vacuums.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;
use Mmidx::OpenScans;
use Mmidx::Workload;

my @names = class_names();

# The standby sends no feedback, so the primary reuses pages without regard to it.
my $primary = new_server('primary', 'max_standby_streaming_delay = -1', 'wal_keep_size = 1GB');
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my $writer = open_session($primary);
my $reader = open_session($standby);

sub catch_up
{
	return wait_for_replay($writer, $reader);
}

create_tables($primary, @names);
open_scans_ok($_, $reader, $writer, \&catch_up) for classes();
catch_up();

# Now the same races, unscripted.
my @waiting = @names;
while (my @tables = splice @waiting, 0, short_or_long(4, 1))
{
	my $readers = Mmidx::Workload->start($standby, tables => \@tables, steps => [qw(query check)], clients => 2);

	Mmidx::Workload->start($primary, tables => \@tables, steps => [qw(write vacuum)], clients => 2,
		rounds => short_or_long(120, 250))->finish_ok("@tables: the primary writes and vacuums");
	catch_up();
	$readers->finish_ok("@tables: queries on the standby equal the sequential scan");
}

# A standby has only the logged init fork of an unlogged index to start from.
$writer->query_safe("CALL create_table('unlogged_$_', '$_', 'UNLOGGED'); CALL add_rows('unlogged_$_', 0.1)")
  for @names;
catch_up();
$_->quit for $writer, $reader;
$primary->stop;
$standby->promote;
sql_ok($standby, exercise_sql($_, "unlogged_$_"), "$_: logged and unlogged indexes work after promotion") for @names;

$standby->stop;
done_testing();
