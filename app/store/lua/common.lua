-- Each script is this file, then those that `_SCRIPT_FILES` in server.py lists for it, then a call of
-- op[ARGV[1]] with the JSON object in ARGV[2] as its `args`.
-- Further arguments are hash fields and their values. Times are milliseconds on Redis's clock, so that
-- the clocks of other machines do not matter.

local op = {}
local call = redis.call
local FORMAT = 2
local STAGED_SECONDS = 600

-- Joins the parts of a key, as `key` in server.py does.
local function key(...)
  return 'morrow:' .. table.concat({ ... }, ':')
end

local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

-- A full Redis refuses a script's first write if that could add data, and allows all that follow one that
-- cannot. Bookkeeping starts with such a write, so that jobs still end and deletes still work.
local function even_when_full()
  call('DEL', key('nothing'))
end

-- Raises the store's format to this version's. Each write of data calls it, so that a version that cannot
-- read the data refuses the store.
local function mark_format()
  if tonumber(call('GET', key('format')) or 0) < FORMAT then
    call('SET', key('format'), FORMAT)
  end
end

-- Writes ARGV[first] to ARGV[last], which are fields and their values, to a hash.
local function put_fields(blobs, first, last)
  if last >= first then
    mark_format()
    call('HSET', blobs, unpack(ARGV, first, last))
  end
end

-- Adds to the bytes that a record, and its owner, count against the quota. They may be negative.
local function count_bytes(record, owner, bytes)
  if bytes ~= 0 then
    call('HINCRBY', record, 'bytes', bytes)
    if call('HINCRBY', key('usage'), owner, bytes) == 0 then
      call('HDEL', key('usage'), owner)
    end
  end
end

-- Returns a refusal if so many more bytes would take `args.owner` past `args.max_bytes`.
local function over_bytes(args, more)
  local bytes = (call('HGET', key('usage'), args.owner) or 0) + more
  return args.max_bytes and more > 0 and bytes > args.max_bytes and { 'over_bytes', bytes }
end

-- Hands objects that have been written to a blob hash; see objects.lua. Returns false if their writer was so
-- slow that some were swept, perhaps before they were written. Then all are to be deleted.
local function adopt_objects(blobs, names)
  local in_time = true
  for _, name in ipairs(names) do
    in_time = call('ZREM', key('objects', 'loose'), name) == 1 and in_time
  end
  for _, name in ipairs(names) do
    if in_time then
      call('SADD', blobs .. ':objects', name)
      call('HINCRBY', key('objects'), 'held', 1)
    else
      call('ZADD', key('objects', 'dead'), now, name)
    end
  end
  return in_time
end

-- Tells the embedded server's supervisor that the append-only file holds data that are gone.
local function count_deletion()
  call('HINCRBY', key('counters'), 'deletions', 1)
end

-- Removes a blob hash, and leaves its objects to the sweep.
local function drop_blobs(blobs)
  local names = call('SMEMBERS', blobs .. ':objects')
  call('UNLINK', blobs, blobs .. ':objects')
  count_deletion()
  for _, name in ipairs(names) do
    call('ZADD', key('objects', 'dead'), now, name)
  end
  if #names > 0 then
    call('HINCRBY', key('objects'), 'held', -#names)
  end
end

-- Removes a dataset with its values, if it exists.
local function remove_dataset(id)
  local record = key('dataset', id)
  local owner, bytes = unpack(call('HMGET', record, 'owner', 'bytes'))
  if owner then
    count_bytes(record, owner, -bytes)
    call('ZREM', key('datasets', owner), id)
    call('UNLINK', record)
    drop_blobs(key('dataset', id, 'shelf'))
  end
end

-- A large value arrives in several calls, under a key that is its sender's alone. Until the last, it expires
-- by itself if its sender goes away.
function op.stage(args)
  put_fields(args.staged, 3, #ARGV)
  call('EXPIRE', args.staged, STAGED_SECONDS)
end

-- Adds the last fields to what was staged, and renames that to `blobs`. Returns false if earlier fields were
-- lost, as in a failover.
local function keep_blobs(blobs, args)
  put_fields(args.staged, 3, #ARGV)
  call('HSET', args.staged, 'format', FORMAT)
  if call('HLEN', args.staged) ~= args.fields + 1 or not adopt_objects(blobs, args.objects) then
    call('UNLINK', args.staged)
    return false
  end
  call('PERSIST', args.staged)
  call('RENAME', args.staged, blobs)
  return true
end
