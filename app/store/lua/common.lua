-- Each script is this file, one of the others, and a call of op[ARGV[1]] with the JSON object in ARGV[2].
-- Further arguments are hash fields and their values. Times are milliseconds on Redis's clock, so that
-- the clocks of other machines do not matter.

local op = {}
local call = redis.call
local FORMAT = 1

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

local function put_fields(shelf, first, last)
  if last >= first then
    call('HSET', shelf, unpack(ARGV, first, last))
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

-- A job that makes a dataset gives it the job's own id, with ds in place of job.
local function remove_dataset(id)
  local record = key('dataset', id)
  local owner, bytes = unpack(call('HMGET', record, 'owner', 'bytes'))
  if owner then
    count_bytes(record, owner, -bytes)
    call('ZREM', key('datasets', owner), id)
    call('UNLINK', record, key('dataset', id, 'shelf'))
  end
end

-- A large value arrives in several calls. Until the last, it expires by itself if its sender goes away.
function op.stage(a)
  if call('HEXISTS', a.shelf, 'format') == 0 then
    put_fields(a.shelf, 3, #ARGV)
    call('EXPIRE', a.shelf, 600)
  end
end

-- Adds the last fields to a staged shelf and keeps it. False if earlier ones were lost, as in a failover.
local function keep_shelf(shelf, fields)
  put_fields(shelf, 3, #ARGV)
  call('HSET', shelf, 'format', FORMAT)
  if call('HLEN', shelf) ~= fields + 1 then
    call('UNLINK', shelf)
    return false
  end
  call('PERSIST', shelf)
  call('SET', key('format'), FORMAT, 'NX')
  return true
end
