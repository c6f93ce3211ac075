-- dataset:ID is the record, dataset:ID:shelf the values, and datasets:OWNER the ids in order.
-- dataset_keys:OWNER maps each Idempotency-Key to its dataset.
-- replaced holds the datasets that an append has replaced, until no unfinished job needs them.

local function remove(id)
  local owner, idempotency = unpack(call('HMGET', key('dataset', id), 'owner', 'idempotency'))
  if idempotency then
    call('HDEL', key('dataset_keys', owner), idempotency)
  end
  call('SREM', key('replaced'), id)
  remove_dataset(id)
end

local function is_needed(id)
  local owner = call('HGET', key('dataset', id), 'owner')
  for _, job in ipairs(owner and call('SMEMBERS', key('active', owner)) or {}) do
    if call('HGET', key('job', job), 'dataset_id') == id then
      return true
    end
  end
  return false
end

-- Of two appends that replace one dataset, the later would lack the earlier's rows.
local function cannot_replace(id)
  return call('EXISTS', key('dataset', id)) == 0 or call('SISMEMBER', key('replaced'), id) == 1
end

function op.create(a)
  local record, blobs = key('dataset', a.id), key('dataset', a.id, 'shelf')
  if call('EXISTS', record) == 1 then
    return { 'created' }
  end
  local twin = a.idempotency and call('HGET', key('dataset_keys', a.owner), a.idempotency)
  local frees_now = a.replaces and not is_needed(a.replaces)
  local freed = frees_now and call('HGET', key('dataset', a.replaces), 'bytes') or 0
  local refusal = twin and { 'twin' }
    or a.replaces and cannot_replace(a.replaces) and { 'replaced' }
    or a.job and call('SISMEMBER', key('active'), a.job) == 0 and { 'unwanted' }
    or over_bytes(a, a.bytes - freed)
  if refusal then
    return refusal
  end
  if not keep_blobs(blobs, a) then
    return { 'lost' }
  end
  call('HSET', record, 'format', FORMAT, 'owner', a.owner, 'summary', a.summary, 'version', 0)
  call('ZADD', key('datasets', a.owner), 0, a.id)
  count_bytes(record, a.owner, a.bytes)
  if a.idempotency then
    call('HSET', record, 'idempotency', a.idempotency, 'request', a.request)
    call('HSET', key('dataset_keys', a.owner), a.idempotency, a.id)
  end
  if frees_now then
    remove(a.replaces)
  elseif a.replaces then
    call('SADD', key('replaced'), a.replaces)
  end
  return { 'created' }
end

-- Replaces the attributes, unless they have changed since `version` was read.
function op.set_attributes(a)
  local record, blobs = key('dataset', a.id), key('dataset', a.id, 'shelf')
  if call('HGET', record, 'version') ~= a.version then
    return { 'changed' }
  end
  local growth = #ARGV[4] - call('HSTRLEN', blobs, ARGV[3])
  local refusal = over_bytes(a, growth)
  if refusal then
    return refusal
  end
  put_fields(blobs, 3, 4)
  call('HSET', record, 'format', FORMAT)
  call('HINCRBY', record, 'version', 1)
  count_bytes(record, a.owner, growth)
  return { 'created' }
end

function op.delete(a)
  local record = key('dataset', a.id)
  if call('HGET', record, 'owner') ~= a.owner then
    return 0
  end
  even_when_full()
  remove(a.id)
  return 1
end

function op.remove_replaced()
  for _, id in ipairs(call('SMEMBERS', key('replaced'))) do
    if not is_needed(id) then
      even_when_full()
      remove(id)
    end
  end
end
