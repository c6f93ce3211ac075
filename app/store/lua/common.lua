-- Each script is this file, one of the others, and a call of op[ARGV[1]] with the JSON object in ARGV[2].
-- Further arguments are hash fields and their values. Times are milliseconds on Redis's clock, so that
-- the clocks of other machines do not matter.

local op = {}
local call = redis.call
local FORMAT = 2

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

-- Called with each write of data, so that a version that cannot read it refuses the store.
local function mark_format()
  if tonumber(call('GET', key('format')) or 0) < FORMAT then
    call('SET', key('format'), FORMAT)
  end
end

local function put_fields(blobs, first, last)
  if last >= first then
    mark_format()
    call('HSET', blobs, unpack(ARGV, first, last))
  end
end

local function count_bytes(record, owner, bytes)
  if bytes ~= 0 then
    call('HINCRBY', record, 'bytes', bytes)
    if call('HINCRBY', key('usage'), owner, bytes) == 0 then
      call('HDEL', key('usage'), owner)
    end
  end
end

-- The refusal, if so many more bytes would take `a.owner` past `a.max_bytes`.
local function over_bytes(a, more)
  local bytes = (call('HGET', key('usage'), a.owner) or 0) + more
  return a.max_bytes and more > 0 and bytes > a.max_bytes and { 'over_bytes', bytes }
end

-- Makes objects that have been written the hash's own; see objects.lua. False if their writer was so slow
-- that some were swept, perhaps before they were written. Then all are to be deleted.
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

-- A job that makes a dataset gives it the job's own id, with ds in place of job.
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
function op.stage(a)
  put_fields(a.staged, 3, #ARGV)
  call('EXPIRE', a.staged, 600)
end

-- Adds the last fields to what was staged, and makes that the hash. False if earlier ones were lost, as in
-- a failover.
local function keep_blobs(blobs, a)
  put_fields(a.staged, 3, #ARGV)
  call('HSET', a.staged, 'format', FORMAT)
  if call('HLEN', a.staged) ~= a.fields + 1 or not adopt_objects(blobs, a.objects) then
    call('UNLINK', a.staged)
    return false
  end
  call('PERSIST', a.staged)
  call('RENAME', a.staged, blobs)
  return true
end
