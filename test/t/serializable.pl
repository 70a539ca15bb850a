# Write skew through each query of each class: two SERIALIZABLE transactions
# search for a value, and then both add it.  One of them must fail.
use strict;
use warnings FATAL => 'all';

use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;

# A predicate lock on the whole table would find the conflict without the index.
my $node = new_server('serializable', 'max_pred_locks_per_relation = 1000', 'max_pred_locks_per_transaction = 1000');
my @sessions = map { open_session($node) } 1 .. 2;

# Returns what the two transactions printed on their standard error.
sub skew
{
	my ($class, $query, $isolation) = @_;
	my $table = $class->{name};

	# A further row that only ties for the last place of a LIMIT would be no conflict.
	$sessions[0]->query_safe("DELETE FROM $table WHERE v = common_$class->{type}()");
	$_->query_safe(qq{
		BEGIN ISOLATION LEVEL $isolation;
		SELECT read_on(open_scan(query_text(s, q, 'common'), q.scan), NULL) IS NULL
		FROM subjects s, queries q WHERE s.tab = '$table' AND q.ctid = '$query';
		DO \$\$ BEGIN ASSERT NOT EXISTS (
			SELECT FROM pg_locks
			WHERE mode = 'SIReadLock' AND locktype = 'relation' AND relation = '$table'::regclass);
		END \$\$}) for @sessions;
	$_->query("INSERT INTO $table (v) VALUES (common_$class->{type}()); COMMIT") for @sessions;
	return join '', map { take_errors($_) } @sessions;
}

create_tables($node, class_names());
for my $class (classes())
{
	my $table = $class->{name};
	my @queries = split /\n/, $sessions[0]->query_safe(
		"CALL add_rows('$table', 1); VACUUM $table; SELECT ctid FROM queries WHERE class = '$table'");
	my @caught = grep { skew($class, $_, 'SERIALIZABLE') =~ /could not serialize access/ } @queries;

	is(scalar @caught, scalar @queries, "$table: every write skew is caught");
	is(skew($class, $queries[0], 'REPEATABLE READ'), '', "$table: REPEATABLE READ lets it through");
}

$_->quit for @sessions;
$node->stop;
done_testing();
