-- dataset:ID is the record, dataset:ID:shelf the values, and datasets:OWNER the ids in order.

function op.create(a)
  local record, shelf = key('dataset', a.id), key('dataset', a.id, 'shelf')
  if call('EXISTS', record) == 1 then
    return { 'created' }
  end
  local refusal = a.job and call('SISMEMBER', key('active'), a.job) == 0 and { 'unwanted' }
    or over_bytes(a, a.bytes)
  if refusal then
    call('UNLINK', shelf)
    return refusal
  end
  if not keep_shelf(shelf, a.fields) then
    return { 'lost' }
  end
  call('HSET', record, 'format', FORMAT, 'owner', a.owner, 'summary', a.summary, 'version', 0)
  call('ZADD', key('datasets', a.owner), 0, a.id)
  count_bytes(record, a.owner, a.bytes)
  return { 'created' }
end

-- Replaces the attributes, unless they have changed since `version` was read.
function op.set_attributes(a)
  local record, shelf = key('dataset', a.id), key('dataset', a.id, 'shelf')
  if call('HGET', record, 'version') ~= a.version then
    return { 'changed' }
  end
  local growth = #ARGV[4] - call('HSTRLEN', shelf, ARGV[3])
  local refusal = over_bytes(a, growth)
  if refusal then
    return refusal
  end
  put_fields(shelf, 3, 4)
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
  remove_dataset(a.id)
  return 1
end
