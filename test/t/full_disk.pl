# An index whose disk is full stays sound, and grows again once there is room.
#
# The disk is a small tmpfs that only this test can see, in a mount namespace.
use strict;
use warnings FATAL => 'all';

use Test::More;

# This comes first, as PostgreSQL's modules take over the standard output.
BEGIN
{
	if (!$ENV{MMIDX_SMALL_DISK})
	{
		require File::Temp;
		local $ENV{MMIDX_SMALL_DISK} = my $folder = File::Temp->newdir;

		# Mounting takes the namespace's root, and the server must not be root.
		my @with_disk = (
			qw(unshare --map-root-user --mount sh -c),
			'mount -t tmpfs -o size=8m tmpfs "$MMIDX_SMALL_DISK" && exec "$@"',
			'sh', 'unshare', "--map-user=$<", '--map-group=' . int((split ' ', $()[0]));

		plan skip_all => 'this user may not mount a tmpfs in a namespace' if system @with_disk, 'true';
		exit(system(@with_disk, $^X, (map { "-I$_" } @INC), $0) == 0 ? 0 : 1);
	}
}

use Mmidx::Classes qw(classes);
use Mmidx::Harness;

my $failures = short_or_long(4, 40);
my $most_tries = 1000;
my $page_size = 8192;
my $ballast = "$ENV{MMIDX_SMALL_DISK}/ballast";

my $node = new_server('full_disk');
my $session = open_session($node);

sub leave_room_for
{
	my ($pages) = @_;

	open my $file, '>>', $ballast or die "$ballast: $!";
	1 while syswrite $file, "\0" x (64 * $page_size);
	truncate $file, (-s $file) - $pages * $page_size or die "$ballast: $!";
	close $file;
	return;
}

# Returns whether the statement failed for lack of room.
sub hits_full_disk
{
	my ($statement) = @_;

	$session->query($statement);
	my $errors = take_errors($session);
	die $errors if $errors && $errors !~ /HINT:\s+Check free disk space|No space left/;
	return $errors ne '';
}

sub verify
{
	my ($table) = @_;
	return tally('checked queries', $session->query_safe("SELECT verify('$table', 2)"));
}

# Inserts rows until one fails.  Returns whether that row has its entry, so that the split failed.
sub fill_up
{
	my ($class) = @_;
	my $table = $class->{name};
	my $entries = $class->{has_buckets} ? "(mmidx_stats('${table}_v')).entries" : 0;
	my $surplus = "SELECT $entries - (SELECT last_value FROM ${table}_id)";
	my $before = $session->query_safe($surplus);

	hits_full_disk(qq{
		DO \$\$ BEGIN FOR i IN 1..100000 LOOP CALL add_rows('$table', 0); COMMIT; END LOOP; END \$\$})
	  or die "$table never filled the disk";
	return $class->{has_buckets} && $session->query_safe($surplus) == $before;
}

mkdir "$ENV{MMIDX_SMALL_DISK}/space" or die $!;
$session->query_safe("CREATE TABLESPACE small LOCATION '$ENV{MMIDX_SMALL_DISK}/space'");

for my $class (classes())
{
	my $table = $class->{name};
	my ($tries, $in_split) = (0, 0);

	$session->query_safe(qq{
		CALL create_table('$table', '$table');
		CALL add_rows('$table', 1);
		ALTER INDEX ${table}_v SET TABLESPACE small});

	while ($tries < ($class->{has_buckets} ? $failures : $failures / 4)
		|| ($class->{has_buckets} && !$in_split && $tries < $most_tries))
	{
		leave_room_for($tries++ % 4);
		$in_split++ if fill_up($class);
		verify($table);
	}
	ok($in_split, "$table: the disk filled in the middle of a split") if $class->{has_buckets};
	tally('inserts on a full disk', $tries);

	# A merge, or the free space map, may need a page too.
	leave_room_for(0);
	hits_full_disk("DELETE FROM $table WHERE random() < 0.7; VACUUM (INDEX_CLEANUP) $table");
	verify($table);
	leave_room_for($class->{own_method} ? 1 : 0);
	ok(hits_full_disk("REINDEX INDEX ${table}_v"), "$table: a build fails for lack of room");

	unlink $ballast or die "$ballast: $!";
	sql_ok($node, exercise_sql($table) . "DROP TABLE $table", "$table: sound and growing once there is room");
}

$session->quit;
$node->stop;
done_testing();
