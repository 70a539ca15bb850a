# CREATE INDEX CONCURRENTLY and REINDEX CONCURRENTLY while rows are written.
#
# Such a build lists the entries of the new index and adds the rows that it did
# not see, so an entry that a split hides from the listing ends up there twice.
use strict;
use warnings FATAL => 'all';

use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;
use Mmidx::Workload;

my $node = new_server('online');

create_tables($node, class_names());
for my $class (classes())
{
	my $table = $class->{name};
	my $steps_done = "(SELECT last_value FROM ${table}_tide)";
	my $builds = qq{
		CREATE INDEX CONCURRENTLY successor ON $table $class->{using};
		DROP INDEX CONCURRENTLY ${table}_v;
		ALTER INDEX successor RENAME TO ${table}_v;
		SELECT 'checked ' || verify('$table', 4);
		REINDEX INDEX CONCURRENTLY ${table}_v;
		SELECT 'checked ' || verify('$table', 4);
		VACUUM $table;};

	$node->safe_psql('postgres', "CALL add_rows('$table', 2, -1)");
	my $writers = Mmidx::Workload->start($node, tables => [$table], steps => [qw(write rest)], clients => 3);
	wait_until('the writers are at work', sub { $node->safe_psql('postgres', "SELECT $steps_done") > 1 });
	sql_ok($node, $builds x short_or_long(1, 6), "$table: built and rebuilt under writes");
	$writers->finish_ok("$table: the writers met no error");
	sql_ok($node, exercise_sql($table), "$table: sound afterwards");
}

$node->stop;
done_testing();
