-- Format 1. Whatever must happen together is one function, so it is one statement: a replica that
-- is paused between two statements holds no lock. Each may run twice, since its caller cannot know
-- whether a statement that lost its connection was committed.

CREATE TABLE format (version bigint NOT NULL);
INSERT INTO format VALUES (1);

-- For replicas, fences, records and objects alike.
CREATE SEQUENCE numbers;

-- Leases -----------------------------------------------------------------------------------------

CREATE TABLE replicas (
  number bigint PRIMARY KEY,
  term interval NOT NULL,
  renewed_at timestamptz NOT NULL);

-- With `offered_until`, the replica has been handed the solve and is yet to claim it.
CREATE TABLE leases (
  owner bytea,
  id bytea,
  replica bigint NOT NULL,
  fence bigint NOT NULL,
  offered_until timestamptz,
  PRIMARY KEY (owner, id));

-- No one could renew while the database was down, so each gets a whole term after its start.
CREATE VIEW live_leases AS
  SELECT leases.* FROM leases JOIN replicas ON replicas.number = leases.replica
  WHERE greatest(renewed_at, pg_postmaster_start_time()) + term > clock_timestamp()
    AND coalesce(offered_until > clock_timestamp(), true);

CREATE UNLOGGED TABLE letters (
  replica bigint,
  number bigint GENERATED ALWAYS AS IDENTITY,
  bytes bytea NOT NULL,
  PRIMARY KEY (replica, number));
ALTER TABLE letters ALTER bytes SET STORAGE EXTERNAL;

-- For a change that a crash may lose without harm.
CREATE FUNCTION skip_flush() RETURNS text LANGUAGE sql AS $$
  SELECT set_config('synchronous_commit', 'off', true)
$$;

-- Returns whether the term had run out.
CREATE FUNCTION renew(me bigint, milliseconds bigint) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  ended_at timestamptz;
BEGIN
  PERFORM skip_flush();
  SELECT renewed_at + term INTO ended_at FROM replicas WHERE number = me FOR UPDATE;
  INSERT INTO replicas VALUES (me, milliseconds * interval '1 ms', clock_timestamp())
    ON CONFLICT (number) DO UPDATE SET term = excluded.term, renewed_at = excluded.renewed_at;
  RETURN coalesce(ended_at <= clock_timestamp(), true);
END $$;

CREATE FUNCTION claim(key_owner bytea, key_id bytea, me bigint) RETURNS leases
LANGUAGE plpgsql AS $$
DECLARE
  lease leases;
BEGIN
  PERFORM skip_flush();
  LOOP
    SELECT * INTO lease FROM live_leases WHERE owner = key_owner AND id = key_id AND replica <> me;
    EXIT WHEN FOUND;
    INSERT INTO leases VALUES (key_owner, key_id, me, nextval('numbers'))
      ON CONFLICT DO NOTHING RETURNING * INTO lease;
    EXIT WHEN FOUND;
    SELECT * INTO lease FROM leases WHERE owner = key_owner AND id = key_id FOR UPDATE;
    CONTINUE WHEN NOT FOUND;
    EXIT WHEN lease.replica = me AND lease.offered_until IS NULL;
    -- Either the holder renews first and keeps it, or its renewal tells it that it was too late.
    PERFORM FROM replicas WHERE number = lease.replica FOR SHARE;
    PERFORM FROM live_leases WHERE owner = key_owner AND id = key_id AND replica <> me;
    EXIT WHEN FOUND;
    UPDATE leases SET replica = me, fence = nextval('numbers'), offered_until = NULL
      WHERE owner = key_owner AND id = key_id RETURNING * INTO lease;
    EXIT;
  END LOOP;
  RETURN lease;
END $$;

CREATE FUNCTION release(key_owner bytea, key_id bytea, me bigint, my_fence bigint, heir bigint)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM skip_flush();
  UPDATE leases
    SET replica = heir, fence = nextval('numbers'), offered_until = now() + interval '2 s'
    WHERE owner = key_owner AND id = key_id AND replica = me AND fence = my_fence AND heir <> 0;
  DELETE FROM leases WHERE owner = key_owner AND id = key_id AND replica = me AND fence = my_fence;
END $$;

-- Until the transaction ends, no one can take the lease. A blob has none, and a fence of 0.
CREATE FUNCTION check_fence(key_owner bytea, key_id bytea, me bigint, my_fence bigint)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF my_fence = 0 THEN RETURN; END IF;
  PERFORM FROM leases
    WHERE owner = key_owner AND id = key_id AND replica = me AND fence = my_fence FOR SHARE;
  IF NOT FOUND THEN RAISE 'the lease is lost' USING ERRCODE = 'TW001'; END IF;
END $$;

-- Records ----------------------------------------------------------------------------------------

-- `kind` and `role` are numbered as in the Store interface. `writer` and `serial` name the latest
-- write.
CREATE TABLE records (
  number bigint PRIMARY KEY DEFAULT nextval('numbers'),
  owner bytea NOT NULL,
  kind bigint NOT NULL,
  id bytea NOT NULL,
  role bigint NOT NULL DEFAULT 0,
  size bigint NOT NULL DEFAULT 0,
  used_at timestamptz NOT NULL DEFAULT now(),
  summary bytea NOT NULL DEFAULT '',
  writer bigint NOT NULL DEFAULT 0,
  serial bigint NOT NULL DEFAULT 0,
  UNIQUE (owner, kind, id));
CREATE INDEX records_by_age ON records (used_at);
CREATE INDEX blobs_by_size ON records (owner, size) WHERE kind = 2;
CREATE INDEX running_solves ON records (number) WHERE role = 3;

-- A part holds its first piece. Any further ones are an object, which is written beforehand.
CREATE TABLE parts (
  record bigint REFERENCES records ON DELETE CASCADE,
  name bytea,
  size bigint NOT NULL,
  first bytea NOT NULL,
  object bigint NOT NULL,
  PRIMARY KEY (record, name));
ALTER TABLE parts ALTER first SET STORAGE EXTERNAL;

-- `garbage_at` is NULL while a part has the object, and in the future while it is being written.
CREATE TABLE objects (number bigint PRIMARY KEY DEFAULT nextval('numbers'), garbage_at timestamptz);
CREATE INDEX garbage ON objects (garbage_at) WHERE garbage_at IS NOT NULL;

CREATE TABLE pieces (
  object bigint REFERENCES objects,
  number bigint,
  bytes bytea NOT NULL,
  PRIMARY KEY (object, number));
ALTER TABLE pieces ALTER bytes SET STORAGE EXTERNAL;

CREATE TABLE uses (
  blob bigint REFERENCES records ON DELETE CASCADE,
  record bigint REFERENCES records ON DELETE CASCADE,
  PRIMARY KEY (blob, record));
CREATE INDEX uses_by_record ON uses (record);

-- An owner's bytes are the sum of several rows, so that their solves do not queue for one.
CREATE TABLE usage (owner bytea, slot integer, size bigint NOT NULL, PRIMARY KEY (owner, slot));

CREATE FUNCTION charge() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO usage VALUES (OLD.owner, pg_backend_pid() % 61, coalesce(NEW.size, 0) - OLD.size)
    ON CONFLICT (owner, slot) DO UPDATE SET size = usage.size + excluded.size;
  RETURN NULL;
END $$;
CREATE TRIGGER charge AFTER UPDATE OF size OR DELETE ON records
  FOR EACH ROW EXECUTE FUNCTION charge();

CREATE FUNCTION abandon_object() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE objects SET garbage_at = now() WHERE number = OLD.object;
  RETURN NULL;
END $$;
CREATE TRIGGER abandon_object AFTER DELETE ON parts
  FOR EACH ROW WHEN (OLD.object <> 0) EXECUTE FUNCTION abandon_object();

-- Returns whether there may be more.
CREATE FUNCTION collect_garbage() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  PERFORM skip_flush();
  DELETE FROM pieces WHERE (object, number) IN (
    SELECT object, pieces.number FROM pieces JOIN objects ON objects.number = object
    WHERE garbage_at <= now() LIMIT 64 FOR UPDATE OF pieces SKIP LOCKED);
  IF FOUND THEN RETURN true; END IF;
  DELETE FROM objects
    WHERE garbage_at <= now() AND NOT EXISTS (SELECT FROM pieces WHERE object = objects.number);
  RETURN false;
END $$;

-- Drops the owner's oldest spare records that no kept record uses, or fails if they are too few.
CREATE FUNCTION make_room(key_owner bytea, own bigint, quota bigint) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  excess bigint := (SELECT sum(size) FROM usage WHERE owner = key_owner) - quota;
  freed bigint;
BEGIN
  WHILE excess > 0 LOOP
    DELETE FROM records WHERE number = (
      SELECT number FROM records AS spare
      WHERE owner = key_owner AND role = 2 AND number <> own AND NOT EXISTS (
        SELECT FROM uses JOIN records AS users ON users.number = uses.record
        WHERE blob = spare.number AND (users.role <> 2 OR users.number = own))
      ORDER BY used_at LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING size INTO freed;
    IF NOT FOUND THEN RAISE 'there is no room' USING ERRCODE = 'TW004'; END IF;
    excess := excess - freed;
  END LOOP;
END $$;

CREATE FUNCTION write_record(
  key_owner bytea, key_kind bigint, key_id bytea, me bigint, my_fence bigint, my_serial bigint,
  creates boolean, new_role bigint, new_summary bytea, erased bytea[], blobs bytea[], quota bigint,
  new_names bytea[], new_sizes bigint[], new_firsts bytea[], new_objects bigint[])
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  own records;
  item bytea;
  found_blob bigint;
  freed bigint := 0;
  fresh bigint;
BEGIN
  PERFORM check_fence(key_owner, key_id, me, my_fence);
  IF creates THEN
    INSERT INTO records (owner, kind, id) VALUES (key_owner, key_kind, key_id)
      ON CONFLICT DO NOTHING;
    -- A blob's name is its hash, and another replica may be reading the copy that is there.
    IF NOT FOUND AND key_kind = 2 THEN RETURN; END IF;
  END IF;
  SELECT * INTO own FROM records WHERE owner = key_owner AND kind = key_kind AND id = key_id
    FOR NO KEY UPDATE;
  IF NOT FOUND THEN RAISE 'there is no such record' USING ERRCODE = 'TW002'; END IF;
  IF own.writer = me AND own.serial >= my_serial THEN RETURN; END IF;

  FOREACH item IN ARRAY blobs LOOP
    SELECT number INTO found_blob FROM records WHERE owner = key_owner AND kind = 2 AND id = item
      FOR KEY SHARE;
    IF NOT FOUND THEN RAISE '%', encode(item, 'escape') USING ERRCODE = 'TW003'; END IF;
    INSERT INTO uses VALUES (found_blob, own.number) ON CONFLICT DO NOTHING;
  END LOOP;
  -- A part of the same name is there if an earlier write failed only in its caller's eyes.
  FOREACH item IN ARRAY erased || new_names LOOP
    WITH gone AS (
      DELETE FROM parts WHERE record = own.number AND name >= item
        AND name <= CASE WHEN item = ANY (erased) THEN item || '~'::bytea ELSE item END
      RETURNING size)
    SELECT freed + coalesce(sum(size), 0) INTO freed FROM gone;
  END LOOP;
  FOREACH fresh IN ARRAY array_remove(new_objects, 0) LOOP
    UPDATE objects SET garbage_at = NULL WHERE number = fresh AND garbage_at > now();
    IF NOT FOUND THEN RAISE 'a write took too long'; END IF;
  END LOOP;
  INSERT INTO parts
    SELECT own.number, * FROM unnest(new_names, new_sizes, new_firsts, new_objects);
  UPDATE records
    SET role = new_role, summary = new_summary, used_at = now(), writer = me, serial = my_serial,
        size = size - freed + (SELECT coalesce(sum(added), 0) FROM unnest(new_sizes) AS added)
    WHERE number = own.number;
  PERFORM make_room(key_owner, own.number, quota);
END $$;

CREATE FUNCTION erase_record(
  key_owner bytea, key_kind bigint, key_id bytea, me bigint, my_fence bigint)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM check_fence(key_owner, key_id, me, my_fence);
  DELETE FROM records WHERE owner = key_owner AND kind = key_kind AND id = key_id;
END $$;

CREATE VIEW unused_records AS
  SELECT * FROM records
  WHERE NOT EXISTS (SELECT FROM uses WHERE blob = records.number)
    AND NOT EXISTS (
      SELECT FROM live_leases AS lease WHERE lease.owner = records.owner AND lease.id = records.id);

-- Removes what dead replicas have left. One that was only paused comes back when it renews.
CREATE FUNCTION bury_replicas() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM replicas WHERE renewed_at + term + interval '1 hour' < now();
  DELETE FROM leases WHERE offered_until < now() OR replica NOT IN (SELECT number FROM replicas);
  DELETE FROM letters WHERE replica NOT IN (SELECT number FROM replicas);
END $$;
