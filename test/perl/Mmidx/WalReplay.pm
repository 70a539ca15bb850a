# Takes copies of a server to any point between two of its WAL records.
#
# Recovery ends, or on a standby waits, where the WAL files end.  So a copy gets
# their bytes up to that point and no more, and the product needs no hooks.
package Mmidx::WalReplay;

use strict;
use warnings FATAL => 'all';

use Fcntl qw(O_CREAT O_RDONLY O_WRONLY SEEK_SET);
use File::Path qw(rmtree);
use List::Util qw(min);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;

use Mmidx::Harness;

# What the primary needs, besides the megabyte segments of new_server().
our @SETTINGS = ('wal_keep_size = 10GB', 'max_wal_size = 10GB');
my $segment_size = 1024 * 1024;

sub current_position
{
	my ($self) = @_;
	return $self->{primary}->safe_psql('postgres', "SELECT pg_current_wal_flush_lsn() - '0/0'");
}

# Copies start from the primary as it is now.
sub new
{
	my ($package, $primary) = @_;
	my $self = bless { primary => $primary }, $package;

	# The templates are two thirds of the files to copy.
	$primary->safe_psql('postgres', "ALTER DATABASE $_ is_template false; DROP DATABASE $_")
	  for qw(template0 template1);
	$primary->safe_psql('postgres', 'CREATE EXTENSION pg_walinspect; CHECKPOINT');
	$self->{start} = $self->{copied} = $self->current_position;

	# After a clean shutdown, a copy would not look for WAL to replay.
	$primary->stop('immediate');
	$primary->backup_fs_cold('base');
	$primary->start;
	return $self;
}

# Runs SQL on the primary, and returns its WAL records for one table's index.
# Each has the position of its "end", its "type", the "blocks" that it changes,
# and whether it is the "last" of its transaction.
sub record
{
	my ($self, $table, $script) = @_;
	my $primary = $self->{primary};
	my $from = $self->current_position;
	my @records;

	# The checkpoint flushes the WAL, and makes the next changes log whole pages.
	$primary->safe_psql('postgres', "$script; CHECKPOINT");
	my $file = $primary->safe_psql('postgres', "SELECT pg_relation_filenode('${table}_v')");
	my $listing = $primary->safe_psql(
		'postgres', qq{
		SELECT end_lsn - '0/0', resource_manager, record_type, translate(block_ref, E'\\n', ' ')
		FROM pg_get_wal_records_info('0/0'::pg_lsn + $from, pg_current_wal_flush_lsn())});

	for (split /\n/, $listing)
	{
		my ($end, $manager, $type, $references) = split /\|/, $_, 4;
		my @blocks = $references =~ m{rel \d+/\d+/$file fork main blk (\d+)}g;

		$records[-1]{last} = 1 if @records && $manager =~ /^(Transaction|Heap)/;
		push @records, { end => $end, type => $type, blocks => \@blocks } if @blocks;
	}
	$records[-1]{last} = 1;
	return @records;
}

sub copy_wal
{
	my ($self, $node, $from, $to) = @_;

	while ($from < $to)
	{
		my $offset = $from % $segment_size;
		my $length = min($to - $from, $segment_size - $offset);
		my $name = sprintf '/pg_wal/%08X%08X%08X', 1, $from >> 32, ($from & 0xFFFFFFFF) / $segment_size;

		sysopen my $source, $self->{primary}->data_dir . $name, O_RDONLY or die "$name: $!";
		sysopen my $target, $node->data_dir . $name, O_WRONLY | O_CREAT or die "$name: $!";
		truncate $target, $segment_size or die "$name: $!";
		sysseek $_, $offset, SEEK_SET for $source, $target;
		sysread($source, my $bytes, $length) == $length or die "$name: $!";
		syswrite($target, $bytes) == $length or die "$name: $!";
		close $_ for $source, $target;
		$from += $length;
	}
	return;
}

# A stopped server with the base's files.  Unlike init_from_backup(), cp is quick.
sub restore_base
{
	my ($self, $node) = @_;

	rmtree $node->data_dir;
	system_or_bail('cp', '-a', $self->{primary}->backup_dir . '/base', $node->data_dir);
	chmod 0700, $node->data_dir;
	$node->append_conf('postgresql.conf', 'port = ' . $node->port);
	return $node;
}

# A session on a standby that replays only as far as advance() says.
sub start_standby
{
	my ($self) = @_;
	my $standby = $self->{standby} = $self->restore_base(PostgreSQL::Test::Cluster->new('stepped'));

	$standby->append_conf('postgresql.conf', 'wal_retrieve_retry_interval = 1ms');
	$standby->set_standby_mode;
	$standby->start;
	return $self->{session} = open_session($standby);
}

sub advance
{
	my ($self, $position) = @_;

	$self->copy_wal($self->{standby}, $self->{copied}, $position);
	$self->{copied} = $position;

	# Waiting inside the server would hold a snapshot, which can hold replay up.
	wait_until("the standby reaches $position",
		sub { $self->{session}->query_safe("SELECT pg_last_wal_replay_lsn() - '0/0'") >= $position });
	return;
}

sub stop_standby
{
	my ($self) = @_;

	$self->{session}->quit;
	$self->{standby}->stop;
	return;
}

# A running server that has recovered from a crash at this position.
sub crash_at
{
	my ($self, $position) = @_;
	my $node = $self->{crashed} //= PostgreSQL::Test::Cluster->new('crashed');

	$node->stop('immediate');
	$self->restore_base($node);
	$self->copy_wal($node, $self->{start}, $position);
	$node->start;
	tally('crashes', 1);
	return $node;
}

1;
