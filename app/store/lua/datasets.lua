-- dataset:ID is the record, dataset:ID:shelf the blob hash of its values, and datasets:OWNER the ids in
-- order. dataset_keys:OWNER maps each Idempotency-Key to its dataset.
-- The word shelf is part of the storage format.
-- replaced holds the datasets that an append has replaced, until no unfinished job needs them.

-- Removes a dataset, and frees its Idempotency-Key.
local function remove(id)
  local owner, idempotency = unpack(call('HMGET', key('dataset', id), 'owner', 'idempotency'))
  if idempotency then
    call('HDEL', key('dataset_keys', owner), idempotency)
  end
  call('SREM', key('replaced'), id)
  remove_dataset(id)
end

-- Tells whether a job that has not ended reads the dataset.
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

-- Stores a dataset, and lets go of the one that it `replaces`. The reply starts with the outcome.
function op.create(args)
  local record = key('dataset', args.id)
  local blobs = key('dataset', args.id, 'shelf')
  if call('EXISTS', record) == 1 then
    return { 'created' }
  end
  if args.idempotency and call('HGET', key('dataset_keys', args.owner), args.idempotency) then
    return { 'twin' }
  end
  if args.replaces and cannot_replace(args.replaces) then
    return { 'replaced' }
  end
  if args.job and call('SISMEMBER', key('active'), args.job) == 0 then
    return { 'unwanted' }
  end
  local frees_now = args.replaces and not is_needed(args.replaces)
  local freed = frees_now and call('HGET', key('dataset', args.replaces), 'bytes') or 0
  local refusal = over_bytes(args, args.bytes - freed)
  if refusal then
    return refusal
  end
  if not keep_blobs(blobs, args) then
    return { 'lost' }
  end
  call('HSET', record, 'format', FORMAT, 'owner', args.owner, 'summary', args.summary, 'version', 0)
  call('ZADD', key('datasets', args.owner), 0, args.id)
  count_bytes(record, args.owner, args.bytes)
  if args.idempotency then
    call('HSET', record, 'idempotency', args.idempotency, 'request', args.request)
    call('HSET', key('dataset_keys', args.owner), args.idempotency, args.id)
  end
  if frees_now then
    remove(args.replaces)
  elseif args.replaces then
    call('SADD', key('replaced'), args.replaces)
  end
  return { 'created' }
end

-- Replaces the attributes, unless they have changed since `version` was read.
function op.set_attributes(args)
  local record = key('dataset', args.id)
  local blobs = key('dataset', args.id, 'shelf')
  if call('HGET', record, 'version') ~= args.version then
    return { 'changed' }
  end
  local growth = #ARGV[4] - call('HSTRLEN', blobs, ARGV[3])
  local refusal = over_bytes(args, growth)
  if refusal then
    return refusal
  end
  put_fields(blobs, 3, 4)
  call('HSET', record, 'format', FORMAT)
  call('HINCRBY', record, 'version', 1)
  count_bytes(record, args.owner, growth)
  return { 'created' }
end

-- Removes the dataset. Returns 0 if it is not the owner's.
function op.delete(args)
  local record = key('dataset', args.id)
  if call('HGET', record, 'owner') ~= args.owner then
    return 0
  end
  even_when_full()
  remove(args.id)
  return 1
end

-- Removes the replaced datasets that no job needs any longer.
function op.remove_replaced()
  for _, id in ipairs(call('SMEMBERS', key('replaced'))) do
    if not is_needed(id) then
      even_when_full()
      remove(id)
    end
  end
end
